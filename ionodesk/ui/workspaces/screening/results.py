"""The panels that show the active case, and the comparison of all."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from ionodesk.charts.content import Content, Table
from ionodesk.charts.numbers import save_numbers, with_caveats
from ionodesk.figures import screening as figures
from ionodesk.figures import screening_epoch as epoch
from ionodesk.figures import screening_sweeps as sweeps
from ionodesk.figures.hours.sheet import timetable_sheet
from ionodesk.figures.screening_answer import headline_facts, setup_table
from ionodesk.figures.screening_doubts import doubts
from ionodesk.figures.screening_service import runway_table, worst_aircraft_chart
from ionodesk.gbas.screening import POINTS_ONLY
from ionodesk.gbas.sweeps import Factors
from ionodesk.study.conclusion import conclusion_so_far
from ionodesk.study.document import Study
from ionodesk.study.review import review
from ionodesk.study.step import Step
from ionodesk.study.steps.fronts import CATALOGUE
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.steps.hours import window_steps
from ionodesk.study.steps.screening import STUDY_ONLY, CaseResult, active_step, case_step
from ionodesk.study.steps.screening_sweeps import distance_step, lost_step, slope_step
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.chooser import Chooser
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import above, button, column, row, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.screening.service_views import FileCheck, cost_page, margin_page

_ONE_CASE = "Add a second case with New, at the top left."
_ALL_HOURS = "These figures take the case's own model at all hours. Its windows are under Survey > Hours."


def _sheet_steps(study: Study) -> list[Step[CaseResult]]:
    return window_steps(study.screening.case)


class ResultViews(QWidget):
    """The answer, above four tabs. What few users need lies behind the menu of the last one."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._point = 0
        self._point_choice = ChoiceField(help="The evaluation point that the plots show.")
        self._point_choice.currentIndexChanged.connect(self._choose_point)
        self._panels: list[ResultPanel] = []
        self._export = button(
            "Export broadcast…", self._save_broadcast, "The parameters of every epoch, as CSV."
        )
        facts = ResultPanel(session, "Result", active_step, self._headline)
        facts.add_tool(self._point_choice)
        facts.add_tool(self._export)
        _hold_height(facts, 100)
        self._sheet = button("Save sheet…", self._save_sheet, "The sheet for the station, as CSV.")
        pages: dict[str, QWidget | Callable[[], QWidget]] = {
            "Availability": self._availability(),
            "Through the day": self._day(),
            "Sheet for the station": ResultPanel(
                session, "What the station must load", _sheet_steps,
                lambda results, study, _: self._sheet_of(results, study),
                tools=[self._sheet],
            ),
            "Details": self._details,
        }  # fmt: skip
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(above(facts, tabs(pages)))
        session.changed.connect(self._follow)
        session.progressed.connect(self._follow)
        self._follow()

    def _details(self) -> QWidget:
        session = self._session
        details = {
            "What was screened": self._of_case("What was screened", setup_table),
            "Margin to the TEL": margin_page(session),
            "Other slopes and distances": self._sweeps(),
            "Compare cases": self._comparison(),
            "Check your own broadcast": FileCheck(session),
            "Against the papers' method": cost_page(session),
            "Protection levels": self._levels(),
            "Satellites lost": self._lost(),
            "Histograms": row(
                self._of_case("MIEV of all subsets", figures.miev_histogram),
                self._of_case("Pierce point speeds", figures.ipp_histogram),
            ),
        }
        return Chooser(details)

    def _headline(self, result: CaseResult, study: Study, _: Selection) -> Content:
        return headline_facts(result, self._doubts(result, study))

    def _sheet_of(self, results: Sequence[CaseResult], study: Study) -> Table | str:
        case = study.screening.case
        if not case.windows:
            return timetable_sheet(case, results, self._doubts(results[0], study))
        concluded = conclusion_so_far(study, self._session.results).cases
        return timetable_sheet(
            case, results, [c.sentence for c in concluded if c.name == case.name and c.verdict != "met"]
        )

    def _doubts(self, result: CaseResult, study: Study) -> list[str]:
        accepted = self._session.value(CATALOGUE)
        if accepted is None:  # Screening does not wait for the data to be read.
            accepted = review({}, study.fronts).catalogue()
        nominal = self._session.value(SIGMA_VIG)
        known = doubts(result, study.airport, accepted, nominal.sigma_vig_mm_km if nominal else None)
        return [_ALL_HOURS, *known] if study.screening.case.windows else known

    def _day(self) -> QWidget:
        day = self._at_point("VPL, MIEV and inflation: click an epoch", figures.day_chart)
        why = self._of_epoch("Why", epoch.epoch_facts)
        _hold_height(why, 140)
        views = {
            "Subsets": self._of_epoch("Every subset", epoch.subsets_chart),
            "Sky": self._of_epoch("Sky plot", epoch.sky_chart),
            "Satellites": self._of_epoch("Satellites", epoch.satellites_table),
        }
        return row(day, above(why, Chooser(views)), shares=(3, 2))

    def _levels(self) -> QWidget:
        chart = self._at_point("H0, H1 and ephemeris, all in view", figures.hypotheses_chart)
        return column(chart, self._of_case("Evaluation points", figures.points_table), shares=(3, 1))

    def _lost(self) -> QWidget:
        def step(study: Study) -> Step[list[Factors]]:
            return lost_step(study.screening.case.name)

        return column(
            ResultPanel(self._session, "Inflation factors", step, lambda sweep, *_: sweeps.lost_chart(sweep)),
            ResultPanel(self._session, "How often", step, lambda sweep, *_: sweeps.lost_table(sweep)),
            shares=(3, 1),
        )

    def _availability(self) -> QWidget:
        outages = self._of_case(
            "Outages",
            lambda result: figures.outage_table(result) if result.screening.outages else "No outage.",
        )
        outages.chosen.connect(lambda start_s: self._session.select(time_s=start_s))
        ends = self._of_case("Runway ends", runway_table)
        levels = self._of_case("VPL against the alert limit", worst_aircraft_chart)
        return column(ends, row(levels, outages))

    def _sweeps(self) -> QWidget:
        slope = ResultPanel(
            self._session,
            "Against slope",
            lambda study: slope_step(study.screening.case.name),
            lambda sweep, *_: sweeps.slope_chart(sweep),
        )
        distance = ResultPanel(
            self._session,
            "Against distance",
            lambda study: distance_step(study.screening.case.name),
            lambda sweep, *_: sweeps.distance_chart(sweep),
        )
        return row(slope, distance)

    def _comparison(self) -> QWidget:
        def panel(title: str, draw: Callable[[list[CaseResult]], Content]) -> ResultPanel:
            return ResultPanel(
                self._session,
                title,
                lambda study: [case_step(case.name) for case in study.screening.cases],
                lambda results, *_: draw(results),
                empty=lambda study: _ONE_CASE if len(study.screening.cases) < 2 else "",
            )

        return column(
            panel("Side by side", sweeps.comparison_table), panel("Through the day", sweeps.comparison_chart)
        )

    def _of_case(self, title: str, draw: Callable[[CaseResult], Content]) -> ResultPanel:
        return ResultPanel(
            self._session, title, active_step, lambda result, *_: _marked(draw(result), result)
        )

    def _at_point(self, title: str, draw: Callable[[CaseResult, int], Content]) -> ResultPanel:
        self._panels.append(
            panel := self._of_case(title, lambda result: draw(result, self._point_in(result)))
        )
        return panel

    def _of_epoch(self, title: str, draw: Callable[[CaseResult, float | None, int], Content]) -> ResultPanel:
        panel = ResultPanel(
            self._session,
            title,
            active_step,
            lambda result, _, selection: _marked(
                draw(result, selection.time_s, self._point_in(result)), result
            ),
            follows_time=True,
        )
        self._panels.append(panel)
        return panel

    def _point_in(self, result: CaseResult) -> int:
        return min(self._point, len(result.case.points) - 1)

    def _choose_point(self, index: int) -> None:
        if index != self._point:
            self._point = index
            for panel in self._panels:
                panel.refresh()

    def _follow(self) -> None:
        study = self._session.study
        points = study.screening.case.points
        self._point_choice.show_choices(
            [f"Point {n}: {point.label}" for n, point in enumerate(points, start=1)]
        )
        self._point_choice.setVisible(len(points) > 1)
        self._choose_point(self._point_choice.currentIndex())
        result = self._session.value(active_step(study))
        self._export.setEnabled(
            result is not None and (result.service is None or result.service.check.passed)
        )
        self._sheet.setEnabled(result is not None and result.service is not None)

    def _save_broadcast(self) -> None:
        study = self._session.study
        done = self._session.results.current(active_step(study), study)
        if done and (
            path := dialogs.ask_save(self, "Export the broadcast", f"{done.value.case.name} broadcast.csv")
        ):
            result, doubted = done.value, self._doubts(done.value, study)
            unfit = "" if result.fit_to_broadcast else STUDY_ONLY if result.service else POINTS_ONLY
            self._session.work(
                "Exporting the broadcast",
                lambda _: result.write_broadcast(path, synthetic=done.synthetic, doubts=doubted),
                lambda _: self._session.tell(f"Saved {path}. {unfit}".strip()),
            )

    def _save_sheet(self) -> None:
        study = self._session.study
        steps = _sheet_steps(study)
        done = [outcome for step in steps if (outcome := self._session.results.current(step, study))]
        if len(done) < len(steps):
            return
        sheet, name = self._sheet_of([each.value for each in done], study), study.screening.case.name
        if isinstance(sheet, Table) and (
            path := dialogs.ask_save(self, "Save the sheet", f"{name} sheet.csv")
        ):
            self._session.work(
                "Saving the sheet",
                lambda _: save_numbers(path, sheet, synthetic=any(each.synthetic for each in done)),
                lambda _: self._session.tell(f"Saved {path}."),
            )


def _marked(content: Content, result: CaseResult) -> Content:
    return with_caveats(content, () if result.service else (POINTS_ONLY,))


def _hold_height(panel: QWidget, least_px: int) -> None:
    """Make a panel as tall as its content, but not so low while it is empty that the panels below jump."""
    panel.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
    panel.setMinimumHeight(least_px)
