"""The conclusion, as page 1 of the report gives it."""

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Column, Table, Tone
from ionodesk.figures.answer import TONES
from ionodesk.report.chapters.conclusion import all_conditions
from ionodesk.study.conclusion import Conclusion, conclude, conclusion_so_far
from ionodesk.study.conclusion.verdicts import STANDING
from ionodesk.study.document import Study
from ionodesk.study.status import assessment_steps
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import button, note
from ionodesk.ui.widgets.live_panels import StudyPanel


def conclusion_panel(session: Session) -> QWidget:
    """It follows the results at hand, and computes nothing slow unless the user asks."""
    # Only a conclusion that was computed knows why a result cannot be had.
    computed: list[tuple[Study, Conclusion]] = []

    def draw(study: Study, _: Selection) -> Table:
        known = (found for tried, found in computed if tried is study)
        return _table(next(known, None) or conclusion_so_far(study, session.results))

    def is_synthetic(study: Study) -> bool:
        outcomes = (session.results.latest(step) for step in assessment_steps(study))
        return any(outcome and outcome.synthetic for outcome in outcomes)

    def compute() -> None:
        study, results = session.study, session.results

        def done(found: Conclusion) -> None:
            computed[:] = [(study, found)]
            session.progressed.emit()

        session.work("Computing the conclusion", lambda progress: conclude(study, results, progress), done)

    tool = button("Compute", compute, "Compute every result that the conclusion needs.", primary=True)
    panel = StudyPanel(session, "Conclusion", draw, tools=[tool], synthetic=is_synthetic)
    panel.table_view.wrap_text()
    panel.table_view.setSortingEnabled(False)
    panel.add_footer(note(STANDING))
    return panel


def _table(found: Conclusion) -> Table:
    lines: list[tuple[str, str, Tone]] = []
    for case in found.cases:
        lines.append(("Verdict", case.sentence, TONES[case.verdict]))
        lines += [("Reason", text, "ink") for text in case.reasons]
    if found.draft:
        lines.append(("Draft", "This is a draft, because some episodes have not been reviewed.", "warning"))
    lines += [("Condition", text, "ink") for text in all_conditions(found)]
    lines += [("Still open", text, "ink") for text in found.open_items]
    columns = [Column("Kind"), Column("Statement")]
    return Table("Conclusion", columns, [line[:2] for line in lines], tones=[line[2] for line in lines])
