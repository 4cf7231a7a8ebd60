"""Writing the report and the hand-over package."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ionodesk.jobs.progress import Progress
from ionodesk.report.package import write_package
from ionodesk.report.writing import Written, check_template, write_reports
from ionodesk.study.storage import SavedStudy
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import finish_typing
from ionodesk.ui.widgets.layout import ShortLabel, beside, button, card, note
from ionodesk.wording import counted

_TEMPLATE = "report_template"
_PACKAGE = (
    "One zip file with the report, the study, the threat model, the catalogue, the broadcast values and a "
    "list of hashes."
)
_NO_HASH = "The study is not saved in this state, so the report does not name its hash."


def write_report(
    session: Session,
    parent: QWidget,
    suffix: str,
    template: Path | None = None,
    earlier: SavedStudy | None = None,
    then: Callable[[Path], object] = lambda path: None,
) -> None:
    """Ask for a file, and write the report into it in the background."""
    if not (path := _ask(session, parent, "Write the report", suffix)):
        return
    study, results, saved = session.study, session.results, session.saved
    pdf, docx = (path, None) if suffix == ".pdf" else (None, path)

    def write(progress: Progress) -> Written:
        return write_reports(
            study, results, progress, pdf=pdf, docx=docx, template=template, saved=saved, earlier=earlier
        )

    _run(session, "Writing the report", path, then, write)


def _ask(session: Session, parent: QWidget, title: str, suffix: str) -> Path | None:
    finish_typing(parent.window())
    return dialogs.ask_save(parent, title, (session.study.title or "report") + suffix)


def _run(
    session: Session,
    title: str,
    path: Path,
    then: Callable[[Path], object],
    write: Callable[[Progress], Written],
) -> None:
    def done(written: Written) -> None:
        then(path)
        pages = f": {counted(written.pages, 'page')}" if written.pages and path.suffix == ".pdf" else ""
        if written.names_hash:
            session.tell(f"Wrote {path}{pages}.")
        else:
            session.tell(f"Wrote {path}{pages}. {_NO_HASH}", "warning")

    session.work(title, write, done, kind=(title, path))


class Writing(QWidget):
    """The template belongs to the user and not to a study, so it is remembered with the preferences."""

    def __init__(self, session: Session, earlier: Callable[[], SavedStudy | None]) -> None:
        super().__init__()
        self._session, self._earlier, self._written = session, earlier, Path()
        self._view = button("View", self._open, "Open what was written last.")
        self._view.setEnabled(False)
        self._template_name = ShortLabel()
        self._plain = button("Clear", lambda: self._use(None), "Write the Word document without a template.")
        self._inputs = QCheckBox("Include the input files")
        report = card(
            "Report",
            note(
                "Stale results are computed first. Save the study before, so that the report names its hash."
            ),
            beside(
                button("Write the PDF…", lambda: self._report(".pdf"), primary=True),
                button("Write for Word…", lambda: self._report(".docx")),
            ),
            self._template_name,
            beside(button("Word template…", self._choose_template), self._plain, self._view),
        )
        package = card(
            "Hand-over package",
            note(_PACKAGE),
            self._inputs,
            beside(button("Write the package…", self._package), None),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(report)
        layout.addWidget(package)
        self._use(self._template)

    @property
    def _template(self) -> Path | None:
        return Path(name) if (name := str(dialogs.preferences().value(_TEMPLATE, ""))) else None

    def _use(self, template: Path | None) -> None:
        dialogs.preferences().setValue(_TEMPLATE, str(template or ""))
        self._template_name.setText(f"Word template: {template.name if template else 'none'}")
        self._plain.setEnabled(template is not None)

    def _choose_template(self) -> None:
        if path := dialogs.ask_file(self, "Your Word template", "Word (*.dotx *.docx)"):
            self._session.work(
                "Reading the template", lambda _: check_template(path), lambda _: self._use(path)
            )

    def _report(self, suffix: str) -> None:
        template = self._template if suffix == ".docx" else None
        write_report(self._session, self, suffix, template, self._earlier(), self._offer)

    def _package(self) -> None:
        if not (path := _ask(self._session, self, "Write the hand-over package", ".zip")):
            return
        study, results = self._session.study, self._session.results
        with_inputs, template, earlier = self._inputs.isChecked(), self._template, self._earlier()
        _run(
            self._session,
            "Writing the package",
            path,
            self._offer,
            lambda progress: write_package(
                path, study, results, progress, with_inputs=with_inputs, template=template, earlier=earlier
            ),
        )

    def _offer(self, path: Path) -> None:
        self._written = path
        self._view.setEnabled(True)

    def _open(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._written))
