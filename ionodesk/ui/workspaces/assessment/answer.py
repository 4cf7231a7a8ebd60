"""The answer so far, what stands in its way, and the one next step."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedLayout, QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.account import local_hours_chart
from ionodesk.figures.answer import answer_facts, obstacles_table
from ionodesk.figures.threat import threat_space
from ionodesk.study.conclusion import Conclusion, conclusion_so_far
from ionodesk.study.document import Study
from ionodesk.study.next_step import NextStep, next_step
from ionodesk.study.status import bring_up_to_date
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.steps.options import OPTIONS
from ionodesk.study.steps.threat import compare
from ionodesk.study.waiving import with_waiver, without_waivers
from ionodesk.ui.assessing import ASSESSING, AssessDialog
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.layout import GAP_PX, beside, button, column, label, row, tip
from ionodesk.ui.widgets.live_panels import StudyPanel

_PAGES = {
    "review": ("assessment", "Review"),
    "threat": ("threat",),
    "sigma_vig": ("survey", "σ_vig"),
    "screening": ("screening",),
    "options": ("options",),
}


class AnswerPage(QWidget):
    """The page with the answer so far and the next step. It computes nothing slow unless the user asks."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._known: tuple[Study, Conclusion, NextStep] | None = None
        self._next = button("Run the whole assessment…", self._take_step, primary=True)
        answer = StudyPanel(session, "The answer so far", self._draw_answer, synthetic=self._is_synthetic)
        answer.add_footer(beside(label("Next step:", "note"), self._next, None))
        answer.shown.connect(self._name_step)
        tools = [
            button("Waive…", self._waive_chosen, "Accept the chosen gap in the evidence, with your reason."),
            button("Withdraw", self._withdraw, "Take the chosen waiver back."),
        ]
        self._obstacles = StudyPanel(
            session,
            "What stands in the way",
            lambda study, _: obstacles_table(conclusion_so_far(study, session.results)),
            tools=tools,
        )
        self._obstacles.table_view.wrap_text()
        self._obstacles.table_view.setSortingEnabled(False)
        self._obstacles.opened.connect(self._waive_chosen)
        self._pages, shown = QStackedLayout(self), QWidget()
        running = label("The assessment is running. Its answer will appear here.", "note")
        running.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages.addWidget(shown)
        self._pages.addWidget(running)
        session.jobs.changed.connect(self._follow_jobs)
        self._follow_jobs()
        layout = QVBoxLayout(shown)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.setSpacing(GAP_PX)
        layout.addWidget(answer, 0)
        pictures = row(
            StudyPanel(
                session, "Episodes and the threat model", self._draw_threat, synthetic=self._is_synthetic
            ),
            StudyPanel(session, "Evidence by local hour", self._draw_hours, synthetic=self._is_synthetic),
            shares=(2, 1),
        )
        layout.addWidget(column(self._obstacles, pictures, shares=(5, 5)), 1)

    def _follow_jobs(self) -> None:
        """Hide the answer during the first run, since the study does not hold its airport yet."""
        session = self._session
        self._pages.setCurrentIndex(session.jobs.get(ASSESSING) is not None and session.study.airport is None)

    def _draw_threat(self, study: Study, _: Selection) -> Content:
        at_hand = self._session.results.recalling(REVIEW.needs(study), study)
        model = study.threat_models().get(study.screening.case.threat)
        if model is None or not all(at_hand.current(step, study) for step in REVIEW.needs(study)):
            return "The episodes appear here when the study is up to date."
        episodes = at_hand.get(REVIEW, study).catalogue(with_unreviewed=True)
        return threat_space(compare(episodes, [model]), model, ())

    def _draw_hours(self, study: Study, _: Selection) -> Content:
        outcome = self._session.results.recalling([ACCOUNT], study).current(ACCOUNT, study)
        if outcome is None or not outcome.value.days:
            return "The examined hours appear here when the study is up to date."
        return local_hours_chart(outcome.value)

    def _draw_answer(self, study: Study, _: Selection) -> Content:
        conclusion = conclusion_so_far(study, self._session.results)
        results = self._session.results
        tried = results.latest(OPTIONS) and results.current(OPTIONS, study)
        options_fail = bool(tried and not tried.value.recommended)
        self._known = study, conclusion, next_step(study, conclusion, options_fail=options_fail)
        return answer_facts(conclusion)

    def _is_synthetic(self, study: Study) -> bool:
        return (
            any(stored.synthetic for stored in study.results.values()) or self._session.results.has_synthetic
        )

    def _current(self) -> tuple[Conclusion, NextStep] | None:
        """What was drawn last, unless the study has changed since."""
        return self._known[1:] if self._known and self._known[0] is self._session.study else None

    def _name_step(self) -> None:
        if current := self._current():
            self._next.setText(current[1].label)
            self._next.setToolTip(tip(current[1].why))

    def _take_step(self) -> None:
        session = self._session
        if (current := self._current()) is None:
            return
        step = current[1]
        if step.action == "assess":
            AssessDialog(session, self)
        elif step.action == "update":
            update(session)
        elif step.action == "report":
            from ionodesk.ui.workspaces.report.writing import write_report  # Too slow to import at start-up.

            write_report(session, self, ".pdf")
        elif step.action == "waive":
            self._waive(step.rule)
        else:
            session.go_to(*_PAGES[step.action])

    def _chosen_rule(self) -> str:
        key = next(iter(self._obstacles.chosen_keys()), None)
        if not (rule := str(key[0]) if isinstance(key, tuple) else ""):
            self._session.tell("Choose a gap or a waiver in the list first.", "warning")
        return rule

    def _waive_chosen(self, *_: object) -> None:
        if rule := self._chosen_rule():
            self._waive(rule)

    def _waive(self, rule: str) -> None:
        if (current := self._current()) is None:
            return
        conclusion = current[0]
        gap = next(
            (e for case in conclusion.cases for e in case.obstacles if e.code == rule and e.covers), None
        )
        question = (
            f"{gap.text}\n\n{gap.remedy}\n\nTo waive it, give your reason. It will stand on page 1."
            if gap
            else ""
        )
        # Without a gap there is nothing to ask, and the refusal says why.
        if (
            note := dialogs.ask_text(self, "Waive a gap in the evidence", question) if gap else ""
        ) is not None:
            self._session.apply(
                lambda study: with_waiver(study, conclusion, rule, note), f"Waived '{rule}'.", log=False
            )

    def _withdraw(self) -> None:
        if rule := self._chosen_rule():
            what = f"Withdrew the waivers of '{rule}'."
            self._session.apply(lambda study: without_waivers(study, rule), what, log=False)


def update(
    session: Session, then: Callable[[Study, dict[str, str]], object] = lambda study, faults: None
) -> None:
    """Compute all that is stale or missing. `then` receives the study, and why any result failed."""
    study, results = session.study, session.results

    def done(faults: dict[str, str]) -> None:
        then(study, faults)
        for text in faults.values():
            session.tell(text, "error")
        session.progressed.emit()

    session.work("Bringing the study up to date", lambda p: bring_up_to_date(study, results, p), done)
