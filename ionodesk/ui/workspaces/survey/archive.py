"""The archive: what to survey and where, the calendar, and the days ranked."""

from collections.abc import Callable, Sequence
from datetime import date

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures import survey as figures
from ionodesk.gnss.time import DAY_S, day_start_s, to_date
from ionodesk.jobs.pool import Pool
from ionodesk.settings import Stored, setting
from ionodesk.study.archive.inputs import Role
from ionodesk.study.campaign import with_days
from ionodesk.study.document import Study
from ionodesk.study.steps.survey import SURVEY, Survey
from ionodesk.survey.ranking import Day, IndexSettings, RankSettings, SurveyScope
from ionodesk.ui.days import take_days
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import Form, SettingsForm
from ionodesk.ui.widgets.layout import beside, button, card, column, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.wording import counted

_TIMELINE = "Timeline"


class Where(Stored):
    """Where work runs. It is no part of the study, so that opening one connects to nothing."""

    workers: int | None = setting(
        None, "Local workers", low=1, high=1024, empty="one per core", help="Empty for one on each core."
    )
    scheduler: str = setting(
        "",
        "Dask scheduler",
        empty="none",
        help="The address of a cluster that you trust, as tcp://host:8786. Empty for none.",
    )


def _day(survey: Survey, selection: Selection) -> Day:
    return figures.chosen_day(survey, None if selection.time_s is None else to_date(selection.time_s))


def _hint(study: Study) -> str:
    if study.inputs.archive:
        return ""
    return "Add a folder of observations and orbits to survey, with any files of indices or of S4."


class ArchivePage(QWidget):
    """The selected day is that of the shared time cursor."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._measure = ChoiceField([*figures.MEASURES, _TIMELINE], "What the colours show, or a timeline")
        self._count = note()
        self._where = Form(Where, self._run_elsewhere)
        self._where.show_value(self._pool())
        self._day_buttons = [
            button("Open in Fronts", self._open, "Add the selected day to the study's days, and show it."),
            button(
                "Use proposed quiet days",
                self._use_proposed,
                "Their quiet hours set the thresholds.",
            ),
            button(
                "Use selected as quiet", self._use_selected, "The highlighted rows become the quiet days."
            ),
        ]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(row(self._sidebar(), self._panels(), shares=(0, 1)))
        for signal in (session.changed, session.progressed):
            signal.connect(self._follow)
        self._follow()

    def _sidebar(self) -> QWidget:
        session = self._session
        return sidebar(
            card(
                "Archive",
                self._count,
                beside(
                    button("Add folder…", self._add_folder, "Add a folder again to bring in its new files."),
                    button("Add files…", self._add_files),
                ),
                beside(button("Add loaded data", self._add_loaded), button("Clear", self._clear)),
            ),
            card("Dates and region", SettingsForm(session, SurveyScope, "survey.scope")),
            card("Quiet and active days", SettingsForm(session, RankSettings, "survey.ranking")),
            card("Counting", SettingsForm(session, IndexSettings, "survey.indices")),
            card("Run on", self._where),
        )

    def _panel(self, title: str, draw: Callable[[Survey, Day], Content], *tools: QWidget) -> ResultPanel:
        return ResultPanel(
            self._session,
            title,
            SURVEY,
            lambda survey, study, selection: draw(survey, _day(survey, selection)),
            tools=tools,
            empty=_hint,
            auto=False,
            follows_time=True,
        )

    def _panels(self) -> QWidget:
        calendar = self._panel("Calendar", self._draw_days, self._measure)
        self._measure.entered.connect(calendar.refresh)
        calendar.clicked.connect(self._clicked_calendar)
        peak_map = self._panel("Largest gradients", figures.peak_map)
        peak_map.clicked.connect(lambda pick: self._select_peak(pick.key))
        self._days = self._panel(
            "Days by rank",
            lambda survey, day: figures.days_table(survey.days, "Days by rank", day.date),
            *self._day_buttons,
        )
        self._days.chosen.connect(self._select)
        self._days.opened.connect(self._open)
        stations = self._panel("Stations on the day", lambda survey, day: figures.stations_table(day))
        stations.chosen.connect(lambda name: self._session.select(stations=(name,)))
        peaks = self._panel("Gradients on the day", lambda survey, day: figures.peaks_table(day))
        peaks.chosen.connect(self._select_peak)
        peaks.opened.connect(self._open)
        summary = self._panel("Summary", lambda survey, day: figures.survey_facts(survey))
        return column(
            summary,
            row(calendar, peak_map, shares=(3, 2)),
            tabs({"Days": self._days, "Stations": stations, "Gradients": peaks}),
            shares=(2, 6, 5),
        )

    def _draw_days(self, survey: Survey, day: Day) -> Content:
        if (measure := str(self._measure.value)) == _TIMELINE:
            return figures.timeline(survey, day.date)
        return figures.Calendar(survey).chart(measure, day.date)

    def _follow(self) -> None:
        count = len(self._session.study.inputs.archive)
        self._count.setText(f"{counted(count, 'file')}." if count else "No files yet.")
        survey = self._session.value(SURVEY)
        for each in self._day_buttons:
            each.setEnabled(survey is not None)

    def _add_folder(self) -> None:
        if folder := dialogs.ask_folder(self, "Add to the archive"):
            self._session.add_paths([folder], "archive")

    def _add_files(self) -> None:
        self._session.add_paths(dialogs.ask_files(self, "Add to the archive"), "archive")

    def _add_loaded(self) -> None:
        loaded = [file.replace(role="archive") for file in self._session.study.inputs.own]
        if not loaded:
            self._session.tell("No data are loaded. Add a folder instead.")
        self._session.apply_to_files(
            lambda study: study.with_inputs(loaded), f"Added {counted(len(loaded), 'file')} as archive."
        )

    def _clear(self) -> None:
        self._session.apply(lambda study: study.replace(inputs=study.inputs.own), "Cleared the archive.")

    def _pool(self) -> Where:
        pool = self._session.results.pool
        return Where(workers=pool.workers, scheduler=pool.scheduler or "")

    def _run_elsewhere(self, name: str, value: object) -> str:
        try:
            where = self._pool().replace(**{name: value})
        except ValueError as error:
            return str(error)
        self._session.results.pool = Pool(where.workers, where.scheduler.strip() or None)
        self._where.show_value(where)
        return ""

    def _clicked_calendar(self, pick: Pick) -> None:
        outcome = self._session.results.latest(SURVEY)
        if self._measure.value == _TIMELINE:
            self._select(to_date(pick.x))
        elif outcome and (day := figures.Calendar(outcome.value).date_at(pick.x, pick.y)):
            self._select(day)

    def _select(self, day: date) -> None:
        time_s = self._session.selection.time_s
        if time_s is None or to_date(time_s) != day:
            self._session.select(time_s=day_start_s(day) + DAY_S / 2)

    def _select_peak(self, key: object) -> None:
        if isinstance(key, tuple):
            station, satellite, time_s = key
            self._session.select(stations=(station,), satellite=satellite, time_s=time_s)

    def _open(self, *_: object) -> None:
        """Fronts opens on the gradient that is selected, or else on the day's largest."""
        session = self._session
        if not (survey := session.value(SURVEY)):
            return
        day = _day(survey, session.selection)
        peaks = [peak for station in day.stations for peak in station.peaks]
        chosen = (session.selection.satellite, session.selection.time_s)
        peak = max(
            peaks, key=lambda p: ((p.satellite, p.time_s) == chosen, abs(p.grad_rot_mm_km)), default=None
        )

        def show() -> None:
            if peak:
                session.select(stations=(), event=None, satellite=peak.satellite, time_s=peak.time_s)
            session.go_to("fronts")

        roles: dict[Role, Sequence[date]] = {"data": [day.date]}
        if "quiet" not in session.study.inputs.roles and survey.threshold_days:
            roles["quiet"] = survey.threshold_days
        self._use(survey, roles, show)

    def _use_proposed(self) -> None:
        if survey := self._session.value(SURVEY):
            if survey.threshold_days:
                self._use(survey, {"quiet": survey.threshold_days})
            else:
                self._session.tell(" ".join(survey.notices), "warning")

    def _use_selected(self) -> None:
        if survey := self._session.value(SURVEY):
            days = [key for key in self._days.chosen_keys() if isinstance(key, date)]
            self._use(survey, {"quiet": sorted(days) or [_day(survey, self._session.selection).date]})

    def _use(
        self, survey: Survey, roles: dict[Role, Sequence[date]], then: Callable[[], None] = lambda: None
    ) -> None:
        session, study = self._session, self._session.study
        names = {"data": "a day of the study", "quiet": "quiet days"}
        what = "; ".join(f"{', '.join(map(str, days))} as {names[role]}" for role, days in roles.items())

        def use(changed: Study) -> None:
            take_days(session, changed, f"Took {what}.")
            session.tell(f"Took {what}.")
            then()

        session.work(
            "Choosing files",
            lambda progress: with_days(study, survey, roles, progress, session.results.pool),
            use,
        )
