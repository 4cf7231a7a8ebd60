"""Which of the study's sets of files the Data workspace shows and adds to."""

from datetime import date

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.delays.quality import StationSummary
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.files import ROLE_NAMES
from ionodesk.gnss.time import to_date
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.archive.inputs import Role
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.data import DELAYS, QUIET_DELAYS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import beside, button

STEPS: dict[Role, Step[DataSet]] = {"data": DELAYS, "quiet": QUIET_DELAYS}


class ShownSet(QWidget):
    """The choice between the days to analyse and the quiet days, with buttons that add files to it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.choice = ChoiceField([ROLE_NAMES[role] for role in STEPS])
        self.choice.setAccessibleName("Data set")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.choice)
        layout.addWidget(
            beside(
                button("Add files…", self._add_files, "Add observations, orbits, biases or a station table."),
                button("Add folder…", self._add_folder, "Add every file in a folder and in its subfolders."),
            )
        )

    @property
    def role(self) -> Role:
        """The role of the files on show."""
        return "quiet" if self.choice.value == ROLE_NAMES["quiet"] else "data"

    def step(self, study: Study) -> Step[DataSet]:
        """The step that loads them."""
        return STEPS[self.role]

    def station(self) -> str:
        """The name of the station on show, if there is one."""
        outcome = self._session.results.latest(STEPS[self.role])
        if outcome is None or not outcome.value.summaries:
            return ""
        return chosen_station(outcome.value, self._session.selection).station

    def hint(self, study: Study) -> str:
        """What to do while there are none."""
        if study.files(self.role):
            return ""
        if self.role == "quiet":
            return "Add quiet days of the same stations: they set the detection thresholds."
        return "Add RINEX observation and navigation files, or drop a folder on the window."

    def _add_files(self) -> None:
        self._session.add_paths(dialogs.ask_files(self, f"Add files: {self.choice.value}"), self.role)

    def _add_folder(self) -> None:
        if folder := dialogs.ask_folder(self, f"Add a folder: {self.choice.value}"):
            self._session.add_paths([folder], self.role)


def chosen_station(data: DataSet, selection: Selection) -> StationSummary:
    """The first selected station that the data hold; else the first that has delays."""
    if not data.summaries:
        raise InsufficientDataError("No observations could be read. The Files tab says why.")
    names = (*selection.stations, *data.stations, *data.summaries)
    return data.summaries[next(name for name in names if name in data.summaries)]


def chosen_day(summary: StationSummary, selection: Selection) -> date:
    """The day of the time cursor, if the station has it; else its fullest one."""
    if not summary.days:
        raise InsufficientDataError(f"{summary.station} has no observations that are used.")
    wanted = None if selection.time_s is None else to_date(selection.time_s)
    return max(
        summary.days, key=lambda day: (day.date == wanted, day.samples > 0, round(day.coverage, 1))
    ).date
