"""sigma_vig from the quiet hours, and handing it to screening."""

from collections.abc import Callable

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures import gradients as figures
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.study.document import Study
from ionodesk.study.steps.examination import has_files
from ionodesk.study.steps.gradients import SIGMA_VIG, with_measured_sigma_vig
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, column, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel


def _hint(study: Study) -> str:
    return "" if has_files(study) else "Add an archive, or observations in Data."


class SigmaVigPage(QWidget):
    """The figure, how much of it is error, and its curves."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._use = button(
            "Use in screening", self._pass_on, "Use this σ_vig in the active screening case.", primary=True
        )
        side = sidebar(
            card("Pairs of pierce points", SettingsForm(session, SigmaVigSettings, "survey.sigma_vig"))
        )
        charts = row(
            self._panel("CCDF", figures.ccdf_chart), self._panel("By distance", figures.distance_chart)
        )
        tables = tabs(
            {
                "Periods": self._panel("Periods", figures.period_table),
                "Distances": self._panel("Distances", figures.distance_table),
            }
        )
        facts = self._panel("Nominal gradients", figures.sigma_vig_facts, self._use)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(row(side, column(facts, charts, tables, shares=(2, 5, 4)), shares=(0, 1)))
        for signal in (session.changed, session.progressed):
            signal.connect(self._follow)
        self._follow()

    def _panel(self, title: str, draw: Callable[[SigmaVig], Content], *tools: QWidget) -> ResultPanel:
        return ResultPanel(
            self._session, title, SIGMA_VIG, lambda sigma_vig, *_: draw(sigma_vig), tools=tools, empty=_hint
        )

    def _follow(self) -> None:
        result = self._session.value(SIGMA_VIG)
        self._use.setEnabled(result is not None and not result.hidden)

    def _pass_on(self) -> None:
        if sigma_vig := self._session.value(SIGMA_VIG):
            origin = f"{sigma_vig.scope}{' in synthetic data' if sigma_vig.synthetic else ''}"
            what = f"Passed σ_vig of {sigma_vig.sigma_vig_mm_km:.2f} mm/km, measured {origin}, to screening."
            if not self._session.apply(lambda study: with_measured_sigma_vig(study, sigma_vig), what):
                self._session.go_to("screening")
