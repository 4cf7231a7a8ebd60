"""Says, beside a workspace's settings, how they stand to the study's airport."""

from collections.abc import Callable

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.study.document import Study
from ionodesk.study.overrides import overrides, without_overrides
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.layout import beside, button, label, tip
from ionodesk.wording import listed

_MOST_NAMED = 3


class AirportNote(QWidget):
    """A note on where the case, approach or simulator at a path of the study overrides the airport."""

    def __init__(self, session: Session, path: str | Callable[[Study], str]) -> None:
        super().__init__()
        self._session = session
        self._path = path if callable(path) else lambda study: path
        self.text = label(wrap=True)
        self._reset = button(
            "Use the airport's", self._take, "Replace these values with those of the airport."
        )
        edit = button("Airport…", lambda: session.go_to("assessment", "Airport"), "Edit the study's airport.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text)
        layout.addWidget(beside(edit, self._reset, None))
        session.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        study = self._session.study
        overridden = overrides(study, self._path(study))
        if study.airport is None:
            text = "The study has no airport, so this workspace has a site of its own."
        elif overridden:
            text = f"This overrides the airport: {listed((each.label for each in overridden), _MOST_NAMED)}."
        else:
            text = f"At {study.airport.title or study.airport.label}."
        self.text.setText(text)
        self.text.setToolTip(tip("\n".join(map(str, overridden))))
        mark(self.text, "tone", "warning" if overridden else "muted")
        self._reset.setVisible(bool(overridden))

    def _take(self) -> None:
        path = self._path(self._session.study)
        for owner in {each.owner for each in overrides(self._session.study, path)}:
            self._session.apply(
                lambda study: without_overrides(study, path), f"Gave the airport's values to {owner}."
            )
