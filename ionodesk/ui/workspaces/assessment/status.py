"""The status page: each stage of the assessment, and what to do next."""

from collections.abc import Hashable

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Column, Content, Table, Tone
from ionodesk.study.document import Study
from ionodesk.study.status import Stage, State, stages
from ionodesk.ui.assessing import AssessDialog
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import button, column
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.ui.workspaces.assessment.answer import update

_TONES: dict[State, Tone] = {
    "done": "good", "stale": "warning", "not run": "muted", "lacking data": "warning", "to do": "accent",
}  # fmt: skip
_PAGES = {
    "airport": ("assessment", "Airport"),
    "days": ("fronts", "Days"),
    "evidence": ("assessment", "Evidence"),
    "review": ("assessment", "Review"),
}


class StatusPage(QWidget):
    """The page that lists the stages of the assessment with their states.

    It computes nothing slow unless the user asks. A double click goes to where a stage is worked on.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._failed: tuple[Study | None, dict[str, str]] = (None, {})
        """Why steps failed, and the study on which they were tried."""
        tools = [
            button("Go to this stage", self._go, "Open the workspace in which the chosen stage is done."),
            button("Bring up to date", self._update, "Compute every result that is stale or missing."),
            button(
                "Run the whole assessment…",
                lambda: AssessDialog(session, self),
                "From a folder and an airport to a draft conclusion. Your verdicts and settings stay.",
            ),
        ]
        self._stages = StudyPanel(
            session,
            "Stages",
            self._draw,
            tools=tools,
            synthetic=lambda study: any(stored.synthetic for stored in study.results.values()),
        )
        self._stages.opened.connect(self._go)
        assumed = StudyPanel(session, "What the assessment assumed", _assumptions)
        for panel in (self._stages, assumed):
            panel.table_view.wrap_text()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(column(self._stages, assumed, shares=(5, 2)))

    def _draw(self, study: Study, _: Selection) -> Content:
        tried, faults = self._failed
        all_stages = stages(study, self._session.results, faults if tried is study else {})
        columns = [Column("Stage"), Column("State"), Column("What is known"), Column("What to do next")]
        rows = [[each.name, each.state, each.found, each.advice] for each in all_stages]
        return Table(
            "Stages of the assessment", columns, rows, all_stages, [_TONES[each.state] for each in all_stages]
        )

    def _go(self, key: Hashable = None) -> None:
        if isinstance(chosen := key or next(iter(self._stages.chosen_keys()), None), Stage):
            self._session.go_to(*_PAGES.get(chosen.workspace, (chosen.workspace,)))
        else:
            self._session.tell("Choose a stage first.", "warning")

    def _update(self) -> None:
        def keep(study: Study, faults: dict[str, str]) -> None:
            self._failed = (study, faults)

        update(self._session, keep)


def _assumptions(study: Study, _: Selection) -> Content:
    if not study.campaign.assumptions:
        return "Where a whole assessment takes a published value in place of a result, it says so here."
    rows = [[text] for text in study.campaign.assumptions]
    return Table("What the assessment assumed", [Column("In the last whole assessment")], rows)
