"""The ranked options, and adopting one."""

from collections.abc import Callable, Hashable

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures import options as figures
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.document import Study
from ionodesk.study.options.adoption import adoption, with_adopted
from ionodesk.study.options.requests import adoption_entry
from ionodesk.study.options.table import UNCHANGED, OptionRow, OptionTable
from ionodesk.study.parts.options import OptionsPart
from ionodesk.study.steps.options import OPTIONS, lack_of_service, submitted
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import above, button, card, column, note, row, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel

_HEIGHT = "A higher decision height is tried only with a tolerable error limit (TEL) of your own."


def hint(study: Study) -> str:
    """Say what to do before there can be options."""
    if not is_set_up(submitted(study).screening.case):
        return "Set the airport under Assessment. The options then show what would raise its availability."
    return lack_of_service(study)


def _adopted(study: Study) -> str:
    return adopted.name if (adopted := adoption(study)) else ""


class RankingPage(QWidget):
    """The answer, the table, its chart, and the chosen row."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._chosen = session, ""
        self._adopt = button(
            "Adopt", self._adopt_chosen, "Make this option the submitted case.", primary=True
        )
        self._panels: list[ResultPanel] = []
        answer = ResultPanel(
            session, "What would make it work", OPTIONS,
            lambda table, study, _: figures.options_facts(table, _adopted(study)), empty=hint, auto=False,
        )  # fmt: skip
        ranking = self._panel(
            "Ranking",
            lambda table, study: figures.options_table(table, self._row(table).name, _adopted(study)),
        )
        chart = self._panel(
            "Against the target", lambda table, _: figures.options_chart(table, self._row(table).name)
        )
        chosen = self._panel(
            "Chosen option", lambda table, _: figures.row_facts(self._row(table)), self._adopt
        )
        ranking.chosen.connect(self._choose)
        chart.clicked.connect(lambda pick: self._choose(pick.key))
        height = SettingsForm(
            session, OptionsPart, "options", ["decision_height_ft", "decision_height_tel_m", "studies"]
        )
        beside = tabs(
            {
                "Chart": chart,
                "Sensitivities": self._panel(
                    "Sensitivities", lambda table, _: figures.sensitivities_table(table)
                ),
                "What to try": above(card("", note(_HEIGHT), height), None),
            }
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(
            column(answer, row(column(ranking, chosen, shares=(5, 2)), beside, shares=(5, 3)), shares=(2, 7))
        )
        for signal in (session.changed, session.progressed):
            signal.connect(self._enable)
        self._enable()

    def _panel(
        self, title: str, draw: Callable[[OptionTable, Study], Content], *tools: QWidget
    ) -> ResultPanel:
        panel = ResultPanel(
            self._session, title, OPTIONS, lambda table, study, _: draw(table, study),
            tools=tools, empty=self._waiting, auto=False,
        )  # fmt: skip
        self._panels.append(panel)
        return panel

    def _waiting(self, study: Study) -> str:
        """Leave the one Run button to the answer."""
        return (
            ""
            if self._session.results.latest(OPTIONS) and not hint(study)
            else "The options have not been tried yet."
        )

    def _row(self, table: OptionTable) -> OptionRow:
        if any(each.name == self._chosen for each in table.options):
            return table.named(self._chosen)
        return (
            table.named(table.recommended) if table.recommended else table.nearest or table.named(UNCHANGED)
        )

    def _choose(self, key: Hashable) -> None:
        if isinstance(key, str) and key != self._chosen:
            self._chosen = key
            for panel in self._panels:
                panel.refresh()

    def _enable(self) -> None:
        self._adopt.setEnabled(self._table() is not None)

    def _table(self) -> OptionTable | None:
        return self._session.value(OPTIONS) if self._session.results.latest(OPTIONS) else None

    def _adopt_chosen(self) -> None:
        if table := self._table():
            chosen = self._row(table)
            if not self._session.apply(lambda study: with_adopted(study, chosen), adoption_entry(chosen)):
                self._session.tell(f"The report now concludes on '{chosen.name}'.")
