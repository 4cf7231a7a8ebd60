"""What has changed since an earlier study."""

from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ionodesk.charts.content import Column, Content, Table
from ionodesk.jobs.progress import Progress
from ionodesk.report.changes import TOPICS, StudyChanges, changes_between
from ionodesk.study.archive.inputs import STUDY_SUFFIX
from ionodesk.study.document import Study
from ionodesk.study.registry import with_results
from ionodesk.study.step import Results
from ionodesk.study.storage import SavedStudy, read_study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.layout import button
from ionodesk.ui.widgets.live_panels import StudyPanel

_NOT_COMPUTED = "The study was edited since the comparison, so the conclusions are left out. Compare again."


class ChangesPage(QWidget):
    """The conclusions are compared when the user asks. The rest follows each edit."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._compared: tuple[SavedStudy, Study, StudyChanges] | None = None
        self._annex = QCheckBox("Add to the report as an annex")
        self._annex.setChecked(True)
        self._annex.setEnabled(False)
        tools = [self._annex, button("Compare with…", self._choose, "Choose the file of an earlier study.")]
        self._panel = StudyPanel(session, "Changes", self._draw, tools=tools)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._panel)
        session.replaced.connect(self._forget)

    @property
    def earlier(self) -> SavedStudy | None:
        """The study with which the report is to be compared, if any."""
        return self._compared[0] if self._compared and self._annex.isChecked() else None

    def _forget(self) -> None:
        self._compared = None
        self._annex.setEnabled(False)

    def _choose(self) -> None:
        session, study, results = self._session, self._session.study, self._session.results
        if not (path := dialogs.ask_file(self, "The earlier study", f"Studies (*{STUDY_SUFFIX})")):
            return

        def compare(progress: Progress) -> tuple[SavedStudy, Study, StudyChanges]:
            earlier, both = read_study(path), (Results(results.pool), results)
            return (
                earlier,
                study,
                changes_between(earlier.study, with_results(study, results), both, progress),
            )

        def done(compared: tuple[SavedStudy, Study, StudyChanges]) -> None:
            self._compared = compared
            self._annex.setEnabled(True)
            session.progressed.emit()

        session.work("Comparing the studies", compare, done)

    def _draw(self, study: Study, _: Selection) -> Content:
        if not (compared := self._compared):
            return "Choose an earlier study to see which inputs, settings, verdicts and results differ."
        earlier, then, changes = compared
        notes = list(changes.notes)
        if study is not then:
            changes = changes_between(earlier.study, with_results(study, self._session.results))
            notes = [_NOT_COMPUTED, *changes.notes]
        rows = [("Note", text, "", "") for text in notes]
        rows += [(TOPICS[each.topic], each.what, each.before, each.after) for each in changes.changes]
        if not rows:
            return f"Nothing differs from {earlier.path.name}."
        columns = [Column(label) for label in ("Topic", "Item", "Before", "Now")]
        return Table(f"Changes since {earlier.path.name}", columns, rows)
