"""The Messages panel: skipped files, warnings and errors, each once."""

from datetime import datetime

from PySide6.QtCore import QTimer, Signal

from ionodesk.charts.content import Column, Table, Tone
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import button
from ionodesk.ui.widgets.panel import Panel

_TONES: dict[str, Tone] = {"note": "muted", "warning": "warning", "error": "danger"}


class MessagesPanel(Panel):
    """The panel that lists messages, the latest first."""

    counted = Signal(int)
    """The number of warnings and errors."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Messages")
        self.entries: dict[str, tuple[str, str]] = {}
        self.add_tool(button("Clear", self._clear))
        self._timer = QTimer(self, singleShot=True, interval=100)
        self._timer.timeout.connect(self._redraw)
        session.told.connect(self._add)
        session.replaced.connect(self._clear)
        self._redraw()

    def _add(self, level: str, text: str) -> None:
        self.entries.pop(text, None)
        self.entries[text] = (f"{datetime.now():%H:%M:%S}", level)
        if not self._timer.isActive():
            self._timer.start()

    def _clear(self) -> None:
        self.entries.clear()
        self._redraw()

    def _redraw(self) -> None:
        rows = [(time, level, text) for text, (time, level) in reversed(self.entries.items())]
        columns = (Column("Time"), Column("Kind"), Column("Message"))
        table = Table("Messages", columns, rows, tones=[_TONES[level] for _, level, _ in rows])
        self.show_content(table if rows else "Skipped files and warnings will be listed here.")
        self.counted.emit(sum(level != "note" for _, level, _ in rows))
