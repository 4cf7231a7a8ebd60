"""Key figures on screen."""

from collections.abc import Sequence
from itertools import zip_longest

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from ionodesk.charts.content import Facts
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.layout import beside, flat_button, label, note

_GAP_PX = 22
_CAVEATS_SHOWN = 3


class FactsView(QWidget):
    """Figures side by side, in as many rows as the width asks for, above a sentence and the caveats."""

    def __init__(self) -> None:
        super().__init__()
        self._facts = Facts(())
        self._pairs: list[tuple[QLabel, QLabel]] = []
        self._note = note()
        self._caveats: list[QLabel] = []
        self._more = flat_button("", checkable=True)
        self._more.toggled.connect(lambda: self.show_facts(self._facts))
        self._more_row = beside(self._more, None)
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(_GAP_PX)
        self._grid.setVerticalSpacing(0)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignLeft)
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 2)
        layout.setSpacing(3)
        layout.addLayout(self._grid)
        layout.addWidget(self._note)
        layout.addWidget(self._more_row)
        layout.addStretch(1)
        self.setMinimumWidth(80)

    def show_facts(self, facts: Facts) -> None:
        """Replace the figures on show."""
        self._facts = facts
        while len(self._pairs) < len(facts.items):
            self._pairs.append((label(style="caption"), label(style="figure")))
            self._pairs[-1][1].setAlignment(Qt.AlignmentFlag.AlignTop)
            self._pairs[-1][1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for (caption, figure), fact in zip(self._pairs, facts.items, strict=False):
            caption.setText(fact.label)
            figure.setText(fact.value)
            mark(figure, "tone", fact.tone)
        self._note.setText(facts.note)
        self._note.setVisible(bool(facts.note))
        self._show_caveats(facts.caveats)
        self._arrange()

    def _show_caveats(self, caveats: Sequence[str]) -> None:
        shown = caveats if self._more.isChecked() else caveats[:_CAVEATS_SHOWN]
        while len(self._caveats) < len(shown):
            self._caveats.append(label(wrap=True))
            self._layout.insertWidget(self._layout.indexOf(self._more_row), self._caveats[-1])
        for line, text in zip_longest(self._caveats, shown):
            line.setText(f"•  {text}" if text else "")
            line.setVisible(bool(text))
        hidden = len(caveats) - len(shown)
        self._more.setText(f"Show {hidden} more" if hidden else "Show fewer")
        self._more_row.setVisible(len(caveats) > _CAVEATS_SHOWN)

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
