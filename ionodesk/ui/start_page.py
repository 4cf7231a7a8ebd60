"""What a newcomer sees first."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLabel, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ionodesk.ui.study_files import StudyFiles, recent_studies
from ionodesk.ui.style import icon
from ionodesk.ui.widgets.layout import above, beside, button, card, label, note, tip

_STEPS = (
    ("Assessment", "See the answer so far, and take the next step."),
    ("Data", "See which stations and days you have, and how good they are."),
    ("Survey", "Scan an archive for disturbed and quiet days, and derive σ_vig."),
    ("Fronts", "Look at each disturbed day, and accept or reject its episodes."),
    ("Threat model", "Draw an envelope around the episodes."),
    ("Approach, Screening", "See what the model does to an approach, and which inflation is safe."),
    ("Options, Network", "Find the site, equipment, hours or monitoring stations that make it work."),
    ("SBAS", "Model the ionospheric grid of an SBAS, or check a real broadcast."),
    ("Report", "Hand over a PDF that someone else can reproduce."),
)


class StartPage(QWidget):
    """Offers the whole assessment, the demo, Open and the recent studies."""

    def __init__(self, files: StudyFiles, actions: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._files = files
        logo = QLabel()
        logo.setPixmap(icon("ionodesk").pixmap(52, 52))
        buttons = [
            button(text, action, primary=not index) for index, (text, action) in enumerate(actions.items())
        ]
        for each in buttons:
            each.setMinimumHeight(32)
        self._recent = QListWidget()
        self._recent.setAccessibleName("Recent studies")
        self._recent.setSpacing(2)
        self._recent.setMinimumHeight(240)
        self._recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._recent.itemActivated.connect(self._open)
        self._none = note("Studies that you save will be listed here.")
        steps = [above(label(name), label(text, "caption", wrap=True)) for name, text in _STEPS]
        for step in steps:
            step.findChild(QVBoxLayout).setSpacing(0)  # type: ignore[union-attr]
        guide = card("From top to bottom", *steps)
        guide.setMinimumWidth(400)
        page = above(
            beside(logo, label("IonoDesk", "hero"), None),
            label("The ionospheric threat to GBAS and SBAS, from raw RINEX to a report.", "lead"),
            label(),
            beside(*buttons, None),
            note("Or drop files and folders anywhere on this window: observations, with their orbits."),
            label(),
            beside(guide, card("Recent studies", self._none, self._recent, None)),
            label("IonoDesk supports an assessment. It is not certified ground-station software.", "caption"),
        )
        page.setFixedWidth(780)
        QVBoxLayout(self).addWidget(page, 0, Qt.AlignmentFlag.AlignCenter)

    def showEvent(self, event: QShowEvent) -> None:
        self._paths = recent_studies()
        self._recent.clear()
        for path in self._paths:
            QListWidgetItem(f"{path.stem}\n{path.parent}", self._recent).setToolTip(tip(str(path)))
        self._recent.setVisible(bool(self._paths))
        self._none.setVisible(not self._paths)

    def _open(self, item: QListWidgetItem) -> None:
        self._files.open(self._paths[self._recent.row(item)])
