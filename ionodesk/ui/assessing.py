"""The whole assessment as one guided action: a few questions, and then work in the background."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QLineEdit, QVBoxLayout, QWidget

from ionodesk.errors import FileError, SettingError
from ionodesk.jobs.progress import Cancelled, Progress
from ionodesk.notices import listening
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.proposals import PROPOSED
from ionodesk.study.step import Outcome, Results, Step
from ionodesk.threat.model import ThreatModel
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField, parse_number
from ionodesk.ui.widgets.layout import beside, button, label, note
from ionodesk.wording import counted

if TYPE_CHECKING:
    from ionodesk.study.assessment import Assessed

_PROPOSE = "Propose a model from the episodes"
RUNWAY_FILES = "CSV (*.csv *.csv.gz);;All files (*)"
ASSESSING = "Assessing the airport"
_ABOUT = (
    "IonoDesk surveys the folder, chooses the quiet and the disturbed days, finds the episodes, derives "
    "σ_vig, proposes or checks a threat model, and screens the airport. It accepts no episode for you, so "
    "the result is a draft until you have reviewed them."
)


class AssessDialog(QDialog):
    """Asks for the data, the airport and the model. It stays open until the answers can be used.

    `start_anew` puts an empty study in the window, and then calls its argument. Without it, the present
    study goes on.
    """

    def __init__(
        self,
        session: Session,
        parent: QWidget,
        start_anew: Callable[[Callable[[], object]], object] | None = None,
    ) -> None:
        super().__init__(parent)
        self._session, self._start_anew = session, start_anew
        self._study = study = new_study() if start_anew else session.study
        held = len(study.inputs.archive)
        self.folder = QLineEdit(placeholderText=f"the study's {counted(held, 'file')}" if held else "")
        self.icao = QLineEdit(placeholderText=study.airport.label if study.airport else "such as KRNO")
        self.runways = QLineEdit(placeholderText="optional")
        self.ends = QLineEdit(placeholderText="those of the study" if study.airport else "all in the table")
        self.threat = ChoiceField([_PROPOSE, *study.threat_models()])
        if study.campaign.count_unreviewed and not study.screening.case.threat.startswith(PROPOSED):
            self.threat.show_value(study.screening.case.threat)
        self.refusal = note()
        self.refusal.setProperty("tone", "danger")
        questions: dict[str, tuple[QWidget, str, Callable[[], Path | None] | None]] = {
            "Folder": (
                self.folder,
                "RINEX observations with their orbits, of quiet and disturbed days.",
                lambda: dialogs.ask_folder(self, "A folder of observations and orbits"),
            ),
            "ICAO code": (
                self.icao,
                "For a place without a code, first set it under Assessment > Airport.",
                None,
            ),
            "Table of runways": (
                self.runways,
                "The file runways.csv, which OurAirports offers.",
                lambda: dialogs.ask_file(self, "OurAirports' runways.csv", RUNWAY_FILES),
            ),
            "Runway ends": (self.ends, "Names from the table, such as 17R 35L.", None),
            "True headings": (
                headings := QLineEdit(placeholderText="optional"),
                "In degrees from true north, such as 180; 0. With no runway, 12 headings are assumed.",
                None,
            ),
            "Threat model": (self.threat, "A model that you name is checked against the episodes.", None),
        }
        self.headings = headings
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for line, (text, (editor, help, ask)) in enumerate(questions.items()):
            editor.setAccessibleName(text)
            grid.addWidget(label(text), 2 * line, 0)
            grid.addWidget(editor, 2 * line, 1, 1, 1 if ask else 2)
            if ask and isinstance(editor, QLineEdit):
                choose = button("Choose…", partial(_choose, editor, ask))
                choose.setAutoDefault(False)
                grid.addWidget(choose, 2 * line, 2)
            grid.addWidget(label(help, "caption", wrap=True), 2 * line + 1, 1, 1, 2)
        start = button("Assess", self._check, primary=True)
        layout = QVBoxLayout(self)
        layout.addWidget(note(_ABOUT))
        layout.addLayout(grid)
        layout.addWidget(self.refusal)
        layout.addWidget(beside(None, button("Cancel", self.reject), start))
        start.setDefault(True)
        self.setWindowTitle("Assess an airport")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(620)
        self.finished.connect(self._stop_checking)
        self.open()

    def _stop_checking(self) -> None:
        if job := self._session.jobs.get(self):
            self._session.jobs.cancel(job)

    def _check(self) -> None:
        session, study, threat = self._session, self._study, str(self.threat.value)
        texts = [
            each.text().strip() for each in (self.folder, self.icao, self.runways, self.ends, self.headings)
        ]
        notices: list[str] = []

        def answers(_: Progress) -> tuple[list[Path], Airport]:
            with listening(notices.append):
                return _folders(study, texts[0]), _airport(study, *texts[1:])

        def start(checked: tuple[list[Path], Airport]) -> None:
            def run() -> None:
                for text in notices:
                    session.tell(text, "warning")
                run_assessment(session, *checked, study.threat_models().get(threat))

            self.accept()
            self._start_anew(run) if self._start_anew else run()

        def refused(error: BaseException) -> None:
            if not isinstance(error, Cancelled):
                self.refusal.setText(session.explain(error))

        session.jobs.start(self, "", answers, start, refused)


def _choose(editor: QLineEdit, ask: Callable[[], Path | None]) -> None:
    if path := ask():
        editor.setText(str(path))


def _folders(study: Study, text: str) -> list[Path]:
    if not (text or study.inputs.archive):
        raise SettingError("Choose a folder of observations and orbits.")
    if text and not Path(text).exists():
        raise FileError(text, "does not exist")
    return [Path(text)] if text else []


def _airport(study: Study, icao: str, table: str, names: str, headings: str) -> Airport:
    from ionodesk.study.airports import find_airport, moved, with_runways

    path = Path(table) if table else None
    if (airport := moved(study.airport, find_airport(icao, path)) if icao else study.airport) is None:
        raise SettingError("Enter the ICAO code of the airport.")
    headings_deg = [parse_number(word) for word in headings.replace(";", " ").replace(", ", " ").split()]
    ends = names.replace(";", " ").replace(",", " ").split()
    return with_runways(airport, path, ends, headings_deg)


def run_assessment(
    session: Session, paths: Sequence[Path], airport: Airport, threat: ThreatModel | None
) -> None:
    """Assess in the background. The study takes the stages that were finished, even if a later one fails."""
    study, finished = session.study, list[Study]()
    warnings: list[str] = []

    def heard(step: Step[Any], outcome: Outcome[Any]) -> None:
        warnings.extend(outcome.warnings)

    # Its own, since the panels go on computing for the study as it was.
    results = Results(session.results.pool, on_outcome=heard)
    results.adopt(session.results)

    def work(progress: Progress) -> "Assessed":
        from ionodesk.study.assessment import assess

        with listening(warnings.append):
            return assess(study, paths, airport, threat, results, progress, finished.append)

    def take(what: str) -> None:
        for text in dict.fromkeys(list(warnings)):
            session.tell(text, "warning")
        if finished and session.study is study:
            session.results.adopt(results)
            session.apply(lambda _: finished[-1], what, log=False)

    def done(assessed: "Assessed") -> None:
        if session.study is not study:  # Edited meanwhile. What the edit left current is not computed again.
            session.results.adopt(results)
            edited = session.study.airport
            run_assessment(session, paths, edited if edited and edited != study.airport else airport, threat)
            return
        take("Ran the whole assessment.")
        session.tell(assessed.study.log[-1].text)

    def failed(error: BaseException) -> None:
        take("Ran a part of the whole assessment.")
        if isinstance(error, Cancelled):
            session.tell("The assessment was cancelled. When you run it again, it goes on where it stopped.")
        else:
            session.tell(reason := session.explain(error), "error")
            dialogs.ask_choice(QApplication.activeWindow(), f"The assessment stopped. {reason}")

    session.jobs.start(ASSESSING, ASSESSING, work, done, failed)
    session.go_to("assessment", "Answer")
