"""The Report workspace: what the study holds, its PDF, and its verification."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QDesktopServices, QFocusEvent
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ionodesk.report.content import Content
from ionodesk.report.figures.results import figures_table, results_table
from ionodesk.report.pdf import write_report
from ionodesk.report.sections.provenance import inputs_table, log_table
from ionodesk.study.document import Study
from ionodesk.study.registry import all_steps, stale_steps, with_results
from ionodesk.study.verification import Verification, verify_study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import beside, button, card, column, label, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import StudyPanel

all_steps(Study())  # Imports every topic here, off the window's thread.


def create(session: Session) -> QWidget:
    """Title and actions on the left; results, log and inputs on the right."""
    about = card(
        "This assessment",
        SettingsForm(session, Study, "", ["title", "author"]),
        label("Notes"),
        _Notes(session),
    )
    log = StudyPanel(
        session,
        "Log of decisions",
        lambda study, _: (
            log_table(study) if study.log else "Each edit and verdict is logged here, with its time."
        ),
    )
    log.add_tool(
        button("Add a note…", lambda: _add_to_log(session, log), "Record the reason for a decision.")
    )
    inputs = StudyPanel(
        session,
        "Inputs",
        lambda study, _: (
            table
            if (table := inputs_table(study)).rows
            else "The study has no input files. Drop some on the window."
        ),
    )
    side = sidebar(about, _report_card(session), _verify_card(session), width_px=320)
    return row(side, column(_results(session), tabs({"Log": log, "Inputs": inputs})), shares=(0, 1))


class _Notes(QPlainTextEdit):
    def __init__(self, session: Session) -> None:
        super().__init__(tabChangesFocus=True, placeholderText="Purpose and scope, for the summary page.")
        self._session = session
        self.setAccessibleName("Notes")
        self.setFixedHeight(170)
        self._pause = QTimer(self, singleShot=True, interval=300)
        self._pause.timeout.connect(self._store)
        self.textChanged.connect(self._pause.start)
        session.changed.connect(self._show)
        self._show()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._store()

    def _store(self) -> None:
        self._pause.stop()
        text = self.toPlainText()
        if self.document().isModified():
            self.document().setModified(False)
            self._session.apply(
                lambda s: s.replace(notes=text), "Edited the notes.", log=False, gesture="notes"
            )

    def _show(self) -> None:
        if not self.document().isModified() and self.toPlainText() != self._session.study.notes:
            self.setPlainText(self._session.study.notes)


def _results(session: Session) -> QWidget:
    chosen: list[str] = []

    def with_choice(draw: Callable[[Study, str | None], Content]) -> Callable[[Study, Selection], Content]:
        def drawn(study: Study, _: Selection) -> Content:
            recorded = with_results(study, session.results)
            return draw(
                recorded,
                next((name for name in (*chosen, *recorded.results) if name in recorded.results), None),
            )

        return drawn

    def figures(study: Study, name: str | None) -> Content:
        if name is None:
            return "The figures that are saved with each result appear here."
        return figures_table(study.results[name], stale=name in [step.name for step in stale_steps(study)])

    def is_synthetic(study: Study) -> bool:
        stored = with_results(study, session.results).results
        return next((stored[name].synthetic for name in (*chosen, *stored) if name in stored), False)

    def choose(name: str) -> None:
        chosen[:] = [name]
        detail.refresh()
        listing.refresh()

    def recompute() -> None:
        for step in stale_steps(with_results(session.study, session.results)):
            session.run(step)

    def remove() -> None:
        recorded, names = with_results(session.study, session.results), listing.chosen_keys()
        titles = ", ".join(stored.title for name, stored in recorded.results.items() if name in names)
        kept = {name: stored for name, stored in recorded.results.items() if name not in names}
        for name in names:
            session.results.forget(str(name))
        if titles:
            session.apply(lambda study: study.replace(results=kept), f"Removed the result: {titles}.")
            session.progressed.emit()

    tools = [
        button("Remove", remove, "Leave the chosen results out of the report, until you next view them."),
        button("Recompute stale", recompute, "Bring every stale result up to date."),
    ]
    listing = StudyPanel(session, "Results", with_choice(results_table), tools=tools)
    detail = StudyPanel(session, "Saved figures", with_choice(figures), synthetic=is_synthetic)
    listing.chosen.connect(choose)
    return row(listing, detail)


def _report_card(session: Session) -> QWidget:
    written: list[Path] = []

    def write() -> None:
        study, results = session.study, session.results
        path = dialogs.ask_save(view, "Write the report", (study.title or "report") + ".pdf")
        if path is None:
            return

        def done(pages: int) -> None:
            written[:] = [path]
            view.setEnabled(True)
            session.tell(f"Wrote {path}: {pages} pages.")

        session.work(
            "Writing the report", lambda progress: write_report(path, study, progress, results), done
        )

    view = button("View", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(written[0])))
    view.setEnabled(False)
    sentence = note(
        "A chapter for everything that was run, with its assumptions. Stale results are recomputed first."
    )
    return card("Report", sentence, beside(button("Write the PDF…", write, primary=True), view))


def _verify_card(session: Session) -> QWidget:
    outcome = note()

    def show(text: str = "", tone: str = "muted") -> None:
        outcome.setText(text or "Checks the inputs' hashes, recomputes without the cache, and compares.")
        mark(outcome, "tone", tone)

    def verify() -> None:
        study, results = session.study, session.results

        def done(found: Verification) -> None:
            for text in found.differences:
                session.tell(text, "error")
            if study is session.study:
                where = f" {len(found.differences)} differences are under Messages." * (not found.verified)
                show(" ".join([str(found) + where, *found.notes]), "good" if found.verified else "danger")

        def check(progress: Callable[[float, str], None]) -> Verification:
            # What the file holds is what is on trial, wherever it still belongs to these settings.
            recorded = with_results(study, results)
            kept = {
                name: old
                for name, old in study.results.items()
                if name in recorded.results and old.fingerprint == recorded.results[name].fingerprint
            }
            return verify_study(
                recorded.replace(results={**recorded.results, **kept}), progress, results.pool
            )

        session.work("Verifying", check, done)

    session.changed.connect(show)
    show()
    return card("Verification", outcome, beside(button("Verify", verify), None))


def _add_to_log(session: Session, parent: QWidget) -> None:
    if text := dialogs.ask_text(parent, "Add a note", "The decision, and its reason:"):
        session.note(text)
