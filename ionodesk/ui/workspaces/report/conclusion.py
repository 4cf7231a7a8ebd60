"""The conclusion, as page 1 of the report gives it."""

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Column, Table, Tone
from ionodesk.figures.answer import TONES
from ionodesk.report.chapters.conclusion import all_conditions
from ionodesk.study.conclusion import Conclusion, conclude, conclusion_so_far
from ionodesk.study.conclusion.verdicts import STANDING
from ionodesk.study.document import Study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import button, note
from ionodesk.ui.widgets.live_panels import StudyPanel


def conclusion_panel(session: Session) -> QWidget:
    """Build the panel of the conclusion so far. It computes nothing slow unless the user asks."""

    def draw(study: Study, _: Selection) -> Table:
        return _table(conclusion_so_far(study, session.results))

    def is_synthetic(study: Study) -> bool:
        return session.results.has_synthetic or any(stored.synthetic for stored in study.results.values())

    def compute() -> None:
        study, results = session.study, session.results

        session.work("Computing the conclusion", lambda progress: conclude(study, results, progress))

    tool = button("Compute", compute, "Compute every result that the conclusion needs.", primary=True)
    panel = StudyPanel(session, "Conclusion", draw, tools=[tool], synthetic=is_synthetic)
    panel.table_view.wrap_text()
    panel.table_view.setSortingEnabled(False)
    panel.add_footer(note(STANDING))
    return panel


def _table(conclusion: Conclusion) -> Table:
    lines: list[tuple[str, str, Tone]] = []
    for case in conclusion.cases:
        lines.append(("Verdict", case.sentence, TONES[case.verdict]))
        lines += [("Reason", f"{text} {remedy}".strip(), "ink") for text, _, remedy in case.with_remedies]
    lines += [("Waiver", text, "ink") for text in conclusion.waived]
    lines += [("Evidence", conclusion.evidence, "ink")] if conclusion.evidence else []
    if conclusion.draft:
        lines.append(("Draft", "This is a draft, because some episodes have not been reviewed.", "warning"))
    lines += [("Condition", text, "ink") for text in all_conditions(conclusion)]
    lines += [("Still open", each.text, "ink") for each in conclusion.remarks]
    columns = [Column("Kind"), Column("Statement")]
    return Table("Conclusion", columns, [line[:2] for line in lines], tones=[line[2] for line in lines])
