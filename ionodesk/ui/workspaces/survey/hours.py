"""When the ionosphere is disturbed, the windows that follow from that, and the hours of service."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.errors import SettingError
from ionodesk.figures.hours import activity, timetable
from ionodesk.figures.hours.timetable import Handle
from ionodesk.hours.activity import NOT_AN_AIRCRAFT
from ionodesk.hours.timetable import with_edge_moved, with_season_edge_moved
from ionodesk.hours.windows import Window
from ionodesk.study.archive.spool import Spool
from ionodesk.study.conclusion import conclusion_so_far
from ionodesk.study.conclusion.evidence import evidence_steps, gather_ionosphere, is_set_up
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.hourly import Hourly, every_station, hourly, near_place
from ionodesk.study.steps.hours import HoursOfService, hours_step
from ionodesk.study.steps.s4 import S4, DayS4
from ionodesk.study.steps.survey import SURVEY, Survey
from ionodesk.study.windows import edited_windows
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import above, column, note, row, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.survey.window_controls import WindowControls

_REGION, _AIRPORT = "All stations", "Near the airport"


def _survey_hint(study: Study) -> str:
    return "" if study.inputs.archive else "Add a folder of observations and orbits under Archive."


def _service_hint(study: Study) -> str:
    return "" if is_set_up(study.screening.case) else "Set the airport under Assessment."


def _summed(survey: Survey, s4: Spool[DayS4], place: str, airport_deg: tuple[float, float]) -> Hourly:
    named = {_REGION: every_station, _AIRPORT: near_place(*airport_deg)}
    return hourly(survey, s4, named.get(place, lambda name, *_: name == place))


def _dragged_windows(windows: tuple[Window, ...], handle: Handle, pick: Pick) -> tuple[Window, ...]:
    if handle.kind == "hour":
        return with_edge_moved(windows, handle.value, min(max(pick.x, 0), 24))
    month = round(pick.y + (1.5 if handle.kind == "first" else 0.5))
    return with_season_edge_moved(windows, int(handle.value), min(max(month, 1), 12), handle.kind)


class HoursPage(QWidget):
    """A drag on the map is previewed as it goes, and enters the study as one edit when it ends."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._preview: tuple[Window, ...] | None = None
        self._summed = lru_cache(maxsize=2)(_summed)
        self._place = ChoiceField([], "Whose data the map shows")
        self._measure = ChoiceField(list(activity.HOUR_MEASURES), "What the colours show")
        self._against = ChoiceField(list(activity.AGAINST), "What the rows are")
        pages = tabs({"When it is disturbed": self._activity(), "Hours of service": self._service()})
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(row(WindowControls(session, self).sidebar(), pages, shares=(0, 1)))
        self._surveyed: Survey | None = None
        self._stations: list[str] = []
        for signal in (session.changed, session.progressed):
            signal.connect(self._follow)
        self._follow()

    def _activity(self) -> QWidget:
        def panel(
            title: str, draw: Callable[[Hourly, Survey, Study], Content], *tools: QWidget
        ) -> ResultPanel:
            def content(values: list[Any], study: Study, _: Selection) -> Content:
                site = study.screening.case.site
                return draw(
                    self._summed(*values, self._place.value, (site.lat_deg, site.lon_deg)), values[0], study
                )

            made = ResultPanel(self._session, title, [SURVEY, S4], content, tools=tools, empty=_survey_hint)
            self._place.entered.connect(made.refresh)
            return made

        facts = panel("Disturbed hours and months", lambda sums, *_: activity.hours_facts(sums), self._place)
        self._map = panel("By local hour", self._draw_map, self._measure, self._against)
        self._map.dragged.connect(self._dragged)
        for choice in (self._measure, self._against):
            choice.entered.connect(self._map.refresh)
        self._caveat = note()
        self._measure.entered.connect(self._explain)
        self._explain(self._measure.value)
        return column(facts, above(self._map, self._caveat), shares=(2, 8))

    def _explain(self, measure: object) -> None:
        self._caveat.setText(f"A hatched cell has no data. {activity.HOUR_MEASURES[str(measure)].caveat}")

    def _draw_map(self, sums: Hourly, survey: Survey, study: Study) -> Content:
        measure, against = str(self._measure.value), str(self._against.value)
        windows = (self._preview or study.screening.case.windows) if against == "Month" else ()
        episodes = []
        if measure == activity.STEEPEST:
            at_hand = self._session.results.recalling(evidence_steps(study), study)
            evidence = gather_ionosphere(study, at_hand, compute=False)
            if evidence.episode_lacks or evidence.days_not_searched:
                return "Not every disturbed day has been searched for episodes. Run the whole assessment."
            episodes = activity.placed_episodes([*evidence.accepted, *evidence.unreviewed], sums)
        return activity.hour_map(
            sums, measure, against, episodes, timetable.window_marks(windows, draggable=True)
        )

    def _service(self) -> QWidget:
        def step(study: Study) -> Step[HoursOfService]:
            return hours_step(study.screening.case.name)

        def panel(title: str, draw: Callable[[HoursOfService, Study], Content]) -> ResultPanel:
            return ResultPanel(
                self._session,
                title,
                step,
                lambda hours, study, _: draw(hours, study),
                empty=_service_hint,
                auto=False,
            )

        details = {
            "Timetable": panel("Timetable", self._timetable),
            "Lost satellites": above(
                panel("Lost satellites", lambda hours, _: timetable.losses_table(hours)),
                note(NOT_AN_AIRCRAFT),
            ),
        }
        return column(
            panel(
                "Availability", lambda hours, study: timetable.service_facts(hours, self._concluded(study))
            ),
            panel("By month and local hour", lambda hours, _: timetable.availability_map(hours)),
            tabs(details),
            shares=(3, 6, 5),
        )

    def _timetable(self, hours: HoursOfService, study: Study) -> Content:
        concluded = self._concluded(study)
        return timetable.timetable_table(hours, concluded.window_verdicts if concluded else {})

    def _concluded(self, study: Study) -> CaseConclusion | None:
        """Find the verdict on the active case. An alternative to the submitted case has none."""
        cases = conclusion_so_far(study, self._session.results).cases
        return next((case for case in cases if case.name == study.screening.case.name), None)

    def _follow(self) -> None:
        session = self._session
        if (survey := session.value(SURVEY)) and survey is not self._surveyed:
            self._surveyed = survey
            session.jobs.start(self, "", lambda _: self._names(survey), self._offer, lambda _: None)
        self._offer(self._stations)

    @staticmethod
    def _names(survey: Survey) -> list[str]:
        return sorted({each.station for each in survey.activities})

    def _offer(self, stations: list[str]) -> None:
        self._stations = stations
        airport = [_AIRPORT] if is_set_up(self._session.study.screening.case) else []
        self._place.show_choices([*airport, _REGION, *stations])

    def _dragged(self, pick: Pick, released: bool) -> None:
        if not isinstance(pick.key, Handle):
            return
        try:
            windows = _dragged_windows(self._session.study.screening.case.windows, pick.key, pick)
        except SettingError:  # It was dragged onto another edge, so the last good place holds.
            windows = self._preview or self._session.study.screening.case.windows
        self._preview = None if released else windows
        if released:
            said = "; ".join(f"{window.name} {window.text}" for window in windows)
            self._session.apply(lambda study: edited_windows(study, windows), f"Dragged the windows: {said}.")
        self._map.refresh()
