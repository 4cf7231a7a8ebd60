"""The Report workspace: the conclusion, the document, its hand-over, and its verification."""

from PySide6.QtWidgets import QWidget

from ionodesk.report.sections.provenance import inputs_table, log_table
from ionodesk.study.document import Study
from ionodesk.study.registry import all_steps
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.ui.workspaces.report.changes import ChangesPage
from ionodesk.ui.workspaces.report.conclusion import conclusion_panel
from ionodesk.ui.workspaces.report.document import document_page, text_page
from ionodesk.ui.workspaces.report.results import results_page, verify_card
from ionodesk.ui.workspaces.report.writing import Writing

all_steps(Study())  # Imports every topic here, off the window's thread.


def create(session: Session) -> QWidget:
    """The title and the actions on the left, and what goes into the report on the right."""
    changes = ChangesPage(session)
    side = sidebar(
        card("This assessment", SettingsForm(session, Study, "", ["title", "author"])),
        Writing(session, lambda: changes.earlier),
        verify_card(session),
        width_px=320,
    )
    pages = tabs(
        {
            "Conclusion": conclusion_panel(session),
            "Document": lambda: document_page(session),
            "Your text": lambda: text_page(session),
            "Changes": changes,
            "Results": lambda: results_page(session),
            "Log": _log(session),
            "Inputs": _inputs(session),
        }
    )
    return row(side, pages, shares=(0, 1))


def _log(session: Session) -> QWidget:
    def add() -> None:
        if text := dialogs.ask_text(panel, "Add a note", "The decision, and its reason:"):
            session.note(text)

    empty = "Each edit and verdict is logged here, with its time."
    panel = StudyPanel(session, "Log of decisions", lambda study, _: log_table(study) if study.log else empty)
    panel.add_tool(button("Add a note…", add, "Record the reason for a decision."))
    return panel


def _inputs(session: Session) -> QWidget:
    empty = "The study has no input files. Drop some on the window."
    return StudyPanel(
        session, "Inputs", lambda study, _: table if (table := inputs_table(study)).rows else empty
    )
