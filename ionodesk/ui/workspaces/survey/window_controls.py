"""The sidebar of the hours: the active case's windows, their proposal, and the values to broadcast."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from ionodesk.hours.proposal import WindowSettings
from ionodesk.hours.timetable import day_and_night
from ionodesk.hours.windows import Window
from ionodesk.jobs.progress import Progress
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.document import Study
from ionodesk.study.parts.hours import HoursPart
from ionodesk.study.window_export import write_joined_broadcast
from ionodesk.study.window_fitting import with_fitted_windows, with_proposed_windows
from ionodesk.study.windows import edited_windows
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import above, beside, button, card, note, sidebar


class WindowControls(QObject):
    """The hours and months are dragged on the map, since one window's edge is also its neighbour's."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._chosen, self._said = ChoiceField(help="The window to edit"), note()
        self._form = SettingsForm(
            session, Window, self._path, ("threat", "sigma_vig_mm_km", "served"),
            choices={"threat": lambda study: ["", *study.threat_models()]},
        )  # fmt: skip
        self._propose = button(
            "Propose", partial(self._rework, propose=True),
            "Find the hours and months of the bubbles, and fit each window's values.", primary=True,
        )  # fmt: skip
        self._split = button("Day and night", self._day_and_night, "Begin with a night from 18:00 to 06:00.")
        self._tools = above(
            self._chosen,
            self._form,
            beside(
                button("Fit values", partial(self._rework, propose=False),
                       "Fit the threat model and σ_vig of each window to the data of its hours."),
                button("One window", self._join, "Use the case's own values at all hours."),
            ),
            button("Export broadcast values…", self._export, "Write all windows as one CSV file."),
        )  # fmt: skip

    def sidebar(self) -> QWidget:
        """Make the sidebar."""
        session = self._session
        made = sidebar(
            card("Windows", self._said, beside(self._propose, self._split), self._tools),
            card(
                "Proposal",
                SettingsForm(session, HoursPart, "hours"),
                SettingsForm(session, WindowSettings, "hours.proposal"),
            ),
        )
        self._chosen.entered.connect(self._follow)
        session.changed.connect(self._follow)
        self._follow()
        return made

    def _path(self, study: Study) -> str:
        names = [window.name for window in study.screening.case.windows]
        at = names.index(str(self._chosen.value)) if self._chosen.value in names else 0
        return f"screening.cases.{study.screening.active}.windows.{at}"

    def _follow(self, *_: object) -> None:
        study = self._session.study
        case = study.screening.case
        self._chosen.show_choices([window.name for window in case.windows])
        self._form.refresh()
        self._tools.setVisible(bool(case.windows))
        self._split.setVisible(not case.windows)
        self._split.setEnabled(is_set_up(case))
        self._propose.setEnabled(is_set_up(case) and bool(study.inputs.archive))
        if not is_set_up(case):
            self._said.setText("Set the airport under Assessment.")
        elif case.windows:
            self._said.setText("\n".join(f"{window.name}: {window.text}." for window in case.windows))
        else:
            self._said.setText(f"{case.name} has one threat model and one σ_vig at all hours.")

    def _rework(self, *, propose: bool) -> None:
        session, study = self._session, self._session.study

        def work(progress: Progress) -> tuple[Study, str]:
            if propose:
                return with_proposed_windows(
                    study.with_value("hours.keep_windows", False), session.results, progress
                )
            return with_fitted_windows(study, session.results, progress), "Fitted the values of the windows."

        def done(outcome: tuple[Study, str]) -> None:
            if session.study is study:
                session.apply(lambda _: outcome[0], outcome[1])
                session.tell(outcome[1])
            else:
                session.tell(
                    "The study was edited meanwhile, so the windows were left as they are.", "warning"
                )

        session.work("Fitting the windows", work, done)

    def _day_and_night(self) -> None:
        self._session.apply(
            lambda study: edited_windows(study, day_and_night(18, 6)), "Split the day from the night."
        )

    def _join(self) -> None:
        self._session.apply(lambda study: edited_windows(study, ()), "Joined the windows into one.")

    def _export(self) -> None:
        session, study = self._session, self._session.study
        if path := dialogs.ask_save(self._tools, "Export the broadcast values", "broadcast.csv"):
            session.work(
                "Exporting the broadcast values",
                lambda progress: write_joined_broadcast(path, study, session.results, progress),
                lambda _: session.tell(f"Wrote {path}."),
            )
