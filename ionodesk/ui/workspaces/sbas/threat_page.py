"""The threat table as heat maps, with the evidence behind the chosen cell."""

from collections.abc import Callable
from typing import cast

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.sbas import threat as figures
from ionodesk.sbas.table import Cell
from ionodesk.sbas.threat import CellEvidence
from ionodesk.study.document import Study
from ionodesk.study.steps.sbas import THREAT, UndersampledThreat
from ionodesk.study.steps.sbas_network import missing_source
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import column, note, row
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.sbas.pages import fill

_VIEWS = ("Largest residual", "Sample counts", "Table")


class UndersampledThreatPage(QWidget):
    """The page of the undersampled threat model. It opens on the cell with the largest residual."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen: Cell | None = None
        self._view = ChoiceField(_VIEWS, "What to show beside σ undersampled, or every cell as a table.")
        cells = self._panel("Threat table", self._cells, main=True)
        cells.add_tool(self._view)
        behind = self._panel("Behind the cell", lambda threat: self._evidence(threat, figures.evidence_map))
        users = self._panel("Withheld users", lambda threat: self._evidence(threat, figures.evidence_table))
        self._sentence = note()
        users.add_footer(self._sentence)
        self._panels = cells, behind, users
        self._view.entered.connect(cells.refresh)
        cells.clicked.connect(self._clicked)
        cells.chosen.connect(self._choose)
        users.shown.connect(self._describe)
        summary = self._panel("Undersampled and temporal terms", figures.threat_facts)
        fill(self, summary, column(cells, row(behind, users), shares=(6, 5)))

    def _panel(
        self, title: str, draw: Callable[[UndersampledThreat], Content], *, main: bool = False
    ) -> ResultPanel:
        def empty(study: Study) -> str:
            advice = "" if study.sbas.threat_terms == "tables" else missing_source(study)
            return advice if main or not advice else "No pierce points yet."

        return ResultPanel(self._session, title, THREAT, lambda threat, *_: draw(threat), empty=empty)

    def _cell(self, threat: UndersampledThreat) -> Cell:
        rows, columns = threat.table.samples.shape
        chosen = self._chosen
        return (
            chosen
            if chosen and chosen[0] < rows and chosen[1] < columns
            else figures.worst_cell(threat.table)
        )

    def _cells(self, threat: UndersampledThreat) -> Content:
        if self._view.value == _VIEWS[2]:
            return figures.threat_cells(threat, self._cell(threat))
        return figures.threat_maps(threat, self._cell(threat), counts=self._view.value == _VIEWS[1])

    def _evidence(self, threat: UndersampledThreat, draw: Callable[[CellEvidence], Content]) -> Content:
        cell = self._cell(threat)
        if evidence := threat.behind(cell):
            return draw(evidence)
        if cell in threat.table.witnesses:
            return "This residual comes from an added table, whose pierce points are not in the study."
        return "This cell has no data."

    def _describe(self) -> None:
        threat = self._session.value(THREAT)
        self._sentence.setText(figures.witness_text(threat.table, self._cell(threat)) if threat else "")

    def _clicked(self, pick: Pick) -> None:
        if pick.key is not None:
            self._choose(cast("Cell", pick.key)[::-1])

    def _choose(self, cell: Cell) -> None:
        self._chosen = cell
        threat = self._session.value(THREAT)
        if threat and (witness := threat.table.witnesses.get(cell)) and witness.time_s > 0:
            self._session.select(time_s=witness.time_s)
        for panel in self._panels:
            panel.refresh()
