"""Key figures on screen."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ionodesk.charts.content import Facts
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.layout import label, note

_GAP_PX = 22


class FactsView(QWidget):
    """Figures side by side, in as many rows as the width asks for, with a sentence below."""

    def __init__(self) -> None:
        super().__init__()
        self._facts = Facts(())
        self._pairs: list[tuple[QLabel, QLabel]] = []
        self._note = note()
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(_GAP_PX)
        self._grid.setVerticalSpacing(0)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignLeft)
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 2)
        layout.setSpacing(3)
        layout.addLayout(self._grid)
        layout.addWidget(self._note)
        layout.addStretch(1)
        self.setMinimumWidth(80)

    def show_facts(self, facts: Facts) -> None:
        """Show other figures."""
        self._facts = facts
        while len(self._pairs) < len(facts.items):
            self._pairs.append((label(style="caption"), label(style="figure")))
            self._pairs[-1][1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for (caption, figure), fact in zip(self._pairs, facts.items, strict=False):
            caption.setText(fact.label)
            figure.setText(fact.value)
            mark(figure, "tone", fact.tone)
        self._note.setText(facts.note)
        self._note.setVisible(bool(facts.note))
        self._arrange()

    def set_faded(self, faded: bool) -> None:
        """Pale the figures, for as long as they are stale."""
        self.setEnabled(not faded)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        count = len(self._facts.items)
        widths = [max(each.sizeHint().width() for each in pair) + _GAP_PX for pair in self._pairs[:count]]
        fitting = (
            n for n in range(count, 1, -1) if sum(max(widths[i::n]) for i in range(n)) <= self.width() + 12
        )
        columns = next(fitting, 1)
        for index, pair in enumerate(self._pairs):
            for line, each in enumerate(pair):
                self._grid.removeWidget(each)
                if index < count:
                    self._grid.addWidget(each, 2 * (index // columns) + line, index % columns)
                each.setVisible(index < count)
        # A splitter asks for no height by width, and would clip the figures.
        self._layout.invalidate()
        self.setMinimumHeight(
            max(self._layout.totalHeightForWidth(self.width()), self._grid.sizeHint().height())
        )
