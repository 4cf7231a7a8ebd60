"""The status bar: the latest message, and each job's progress with Cancel."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QSizePolicy, QStatusBar, QWidget

from ionodesk.ui.jobs import Job, Jobs
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.layout import ShortLabel, flat_button, label, tip

_MOST_JOBS = 3
_MESSAGE_MS = 15_000


class _JobRow(QWidget):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._job: Job | None = None
        self._title = label(style="note")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setFixedWidth(70)
        cancel = flat_button("Cancel")
        cancel.clicked.connect(self._cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        for widget in (self._title, self._bar, cancel):
            layout.addWidget(widget)

    def show_job(self, job: Job | None) -> None:
        self._job = job
        self.setVisible(job is not None)
        if job:
            self._title.setText(
                self.fontMetrics().elidedText(job.text or job.title, Qt.TextElideMode.ElideMiddle, 260)
            )
            self.setToolTip(tip(f"{job.title}\n{job.text}".strip()))
            # With updates on, a new value would paint the whole window before this call returns.
            self._bar.setUpdatesEnabled(False)
            self._bar.setValue(round(100 * job.fraction))
            self._bar.setUpdatesEnabled(True)

    def _cancel(self) -> None:
        if self._job:
            self._jobs.cancel(self._job)


class StatusBar(QStatusBar):
    """Progress is polled, so that busy jobs cannot flood the window with events."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._jobs = session.jobs
        self._message = ShortLabel()
        self._message.setContentsMargins(6, 0, 0, 0)
        self._message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.addWidget(self._message, 1)
        self._rows = [_JobRow(session.jobs) for _ in range(_MOST_JOBS)]
        self.messages_button = flat_button("Messages", checkable=True)
        for widget in (*self._rows, self.messages_button):
            self.addPermanentWidget(widget)
        self._poll = QTimer(self, interval=150)
        self._poll.timeout.connect(self._show_jobs)
        self._fade = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._fade.timeout.connect(self._message.clear)
        session.jobs.changed.connect(self._jobs_changed)
        session.told.connect(self._show_message)
        session.replaced.connect(self._message.clear)
        self._show_jobs()

    def show_count(self, count: int) -> None:
        """The number of warnings and errors under Messages."""
        self.messages_button.setText(f"Messages ({count})" if count else "Messages")
        mark(self.messages_button, "tone", "warning" if count else "")

    def _show_message(self, level: str, text: str) -> None:
        self._message.setText(" ".join(text.split()))
        mark(self._message, "tone", {"error": "danger", "warning": "warning"}.get(level, "muted"))
        self._fade.start()

    def _jobs_changed(self) -> None:
        if not self._jobs.shown():
            self._show_jobs()
        elif not self._poll.isActive():
            self._poll.start()

    def _show_jobs(self) -> None:
        jobs = self._jobs.shown()
        for index, row in enumerate(self._rows):
            row.show_job(jobs[index] if index < len(jobs) else None)
        if not jobs:
            self._poll.stop()
