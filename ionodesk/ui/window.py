"""The main window: the rail, a workspace, the messages and the status bar, round one session."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QHBoxLayout, QMainWindow, QWidget

from ionodesk.jobs.progress import Progress
from ionodesk.study.archive.faults import fault_details
from ionodesk.study.archive.inputs import STUDY_SUFFIX, Role
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.step import Results
from ionodesk.ui.assessing import AssessDialog
from ionodesk.ui.autosave import Autosave
from ionodesk.ui.help_windows import show_text
from ionodesk.ui.menus import add_menus
from ionodesk.ui.messages import MessagesPanel
from ionodesk.ui.rail import Rail
from ionodesk.ui.session import Session
from ionodesk.ui.start_page import StartPage
from ionodesk.ui.status_bar import StatusBar
from ionodesk.ui.study_files import StudyFiles
from ionodesk.ui.style import apply_theme, icon
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import finish_typing
from ionodesk.ui.widgets.layout import GAP_PX, ShortLabel, above, beside, button, card, column

_FAULT = (
    "IonoDesk had an internal error. Your study is unharmed, and you can save it. Please report this log."
)


class MainWindow(QMainWindow):
    """The main window, which joins the parts. Each of them talks to the session, and none to another."""

    def __init__(self) -> None:
        super().__init__()
        apply_theme(self, str(dialogs.preferences().value("theme", "system")))
        self.session = session = Session(parent=self)
        self.files = StudyFiles(session, self)
        self.autosave = Autosave(session, self.files, self)
        self.status = StatusBar(session)
        self.messages = MessagesPanel(session)
        offers = {
            "Assess an airport…": self.assess,
            "Try the demo": self.open_demo,
            "Open a folder of RINEX…": self.add_folder,
            "Open files…": self.add_files,
            "Open a study…": self.files.open,
        }
        self.rail = Rail(session, StartPage(self.files, offers))
        self._may_close = False
        self._missing = ShortLabel()
        self._missing.setProperty("tone", "warning")
        self._banner = card(
            "",
            beside(
                self._missing,
                None,
                button("Relink…", self.files.relink),
                button("Remove them", self.files.remove_missing),
            ),
        )
        work = above(self._banner, column(self.rail.stack, self.messages, shares=(4, 1)))
        work.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, GAP_PX)
        self.setCentralWidget(centre := QWidget())
        layout = QHBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.rail)
        layout.addWidget(work, 1)
        self.setStatusBar(self.status)
        self.setWindowIcon(icon("ionodesk"))
        self.setAcceptDrops(True)
        add_menus(self)
        self.messages.hide()
        self.messages.counted.connect(self.status.show_count)
        self.status.messages_button.toggled.connect(self.messages.setVisible)
        self.files.changed.connect(self._show_file)
        session.replaced.connect(self._leave_start)
        session.faulted.connect(self._show_fault)
        self._show_file()
        self.resize(1366, 768)
        if isinstance(geometry := dialogs.preferences().value("geometry"), QByteArray):
            self.restoreGeometry(geometry)

    def open_paths(self, paths: Sequence[Path], role: Role = "data") -> None:
        """Open the study among these paths, or else add them to the present one."""
        if studies := [path for path in paths if path.suffix.lower() == STUDY_SUFFIX]:
            self.files.open(studies[0])
        elif paths:
            self.session.add_paths(paths, role)
            if role == "archive" or self.rail.current == "start":
                self.session.go_to("survey" if role == "archive" else "fronts")

    def add_files(self) -> None:
        """Ask for files to add."""
        self.open_paths(dialogs.ask_files(self, "Observations, orbits and other inputs"))

    def add_folder(self, role: Role = "data") -> None:
        """Ask for a folder to add."""
        if folder := dialogs.ask_folder(self, "A folder of observations and orbits"):
            self.open_paths([folder], role)

    def assess(self) -> None:
        """Ask for a folder and an airport, and assess it in a new study."""

        def start_anew(then: Callable[[], object]) -> None:
            def start() -> None:
                self.files.start(new_study())
                then()

            self.files.after_saving(start)

        AssessDialog(self.session, self, start_anew)

    def open_demo(self, *, bubbles: bool = False) -> None:
        """Generate an example study, and show its answer."""
        results = Results()

        def build(progress: Progress) -> Study:
            from ionodesk.study.bubble_demo import bubble_demo_study
            from ionodesk.study.demo import demo_study

            return (bubble_demo_study if bubbles else demo_study)(results, progress=progress)

        def show(study: Study) -> None:
            self.files.start(study)
            self.session.results.adopt(results)
            self.session.go_to("assessment")

        self.session.work(
            "Generating the demo", build, lambda study: self.files.after_saving(lambda: show(study))
        )

    def run_selftest(self) -> None:
        """Run the published reference cases, and show how they came out."""

        def check(progress: Progress) -> tuple[str, str]:
            from ionodesk.report.selftest import report_checks
            from ionodesk.study.selftest import run_cases, summary

            checks = run_cases(progress, {"Report": report_checks})
            return summary(checks), "\n".join(map(str, checks))

        self.session.work("Self-test", check, lambda texts: show_text(self, "Self-test", *texts))

    def cancel_jobs(self) -> None:
        """Stop everything that the status bar shows."""
        for job in self.session.jobs.shown():
            self.session.jobs.cancel(job)

    def set_theme(self, name: str) -> None:
        """Switch between `light`, `dark` and `system`, for good."""
        dialogs.preferences().setValue("theme", name)
        apply_theme(self, name)
        self.rail.paint_icons()

    def close_now(self) -> None:
        """Close without asking."""
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        finish_typing(self)
        if self.files.modified and not self._may_close:
            event.ignore()
            self.files.after_saving(lambda: QTimer.singleShot(0, self, self.close_now))
            return
        dialogs.preferences().setValue("geometry", self.saveGeometry())
        self.hide()
        self.session.jobs.close()
        self.autosave.close()
        event.accept()

    def changeEvent(self, event: QEvent) -> None:
        # The user is back from another program, in which a file may have been changed or moved.
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow() and self.session.jobs.idle:
            self.files.check_inputs()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        self.open_paths(paths, "archive" if self.rail.current == "survey" else "data")
        event.acceptProposedAction()

    def _leave_start(self) -> None:
        if self.rail.current == "start" and self.session.study not in (Study(), new_study()):
            self.session.go_to("assessment" if self.session.study.airport else "fronts")

    def _show_file(self) -> None:
        self.setWindowTitle(f"{self.files.name}[*] – IonoDesk")
        self.setWindowModified(self.files.modified)
        missing = list(dict.fromkeys(file.path for file in self.files.missing))
        self._banner.setVisible(bool(missing))
        if missing:
            self._missing.setText(
                f"{len(missing)} of the study's files cannot be found, such as {missing[0].name[:60]}. "
                "Its saved results are under Report."
            )

    def _show_fault(self, error: BaseException) -> None:
        if not self.findChild(QDialog, "fault"):
            show_text(self, "Unexpected error", _FAULT, fault_details(error)).setObjectName("fault")
