"""The account of the evidence: what was examined, by day and by local hour."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.figures import account as figures
from ionodesk.study.account import Account
from ionodesk.study.parts.evidence import EvidenceLimits
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.examination import has_files
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import ask_settings
from ionodesk.ui.widgets.layout import button, column, row
from ionodesk.ui.widgets.live_panels import ResultPanel

_NOTHING = "There are no observations. Run the whole assessment, or add a folder."


def evidence_page(session: Session) -> QWidget:
    """Build the Assessment workspace's page on the evidence."""

    def panel(title: str, draw: Callable[[Account], Content]) -> ResultPanel:
        return ResultPanel(
            session,
            title,
            ACCOUNT,
            lambda account, *_: draw(account) if account.days else _NOTHING,
            empty=lambda study: "" if has_files(study) else _NOTHING,
        )

    def set_limits() -> None:
        limits: EvidenceLimits | None = ask_settings(
            facts, "Evidence that a verdict needs", session.study.evidence.limits
        )
        if limits:
            session.edit("evidence.limits", limits, "Changed the evidence that a verdict needs.")

    facts = panel("What was examined", figures.account_facts)
    facts.add_tool(button("Limits…", set_limits, "Set how much evidence a verdict needs."))
    charts = row(
        panel("Calendar", figures.calendar_chart),
        panel("Local hours", figures.local_hours_chart),
        shares=(3, 2),
    )
    return column(facts, charts, panel("Unusual blind time", figures.blind_table), shares=(0, 7, 3))
