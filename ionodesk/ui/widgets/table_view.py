"""A table on screen: sortable, and with cells that are only ever plain text."""

import math
from collections.abc import Hashable
from itertools import groupby
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QModelIndex,
    QPersistentModelIndex,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QPaintEvent, QPalette
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ionodesk.charts.content import Cell, Table
from ionodesk.ui.style import theme
from ionodesk.ui.widgets.layout import tip

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_HAS_TEXT, _INK = QStyleOptionViewItem.ViewItemFeature.HasDisplay, QPalette.ColorRole.Text
_WIDEST_PX = 340
_SEARCHED_ROWS = 2000


class _Model(QAbstractTableModel):
    edited = Signal(object, int, str)
    resorted = Signal()

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.table = Table("", (), ())
        self.order: list[int] = []
        self.faded = False
        self.theme = theme()
        self._alignments: list[Qt.AlignmentFlag] = []
        self._sorting = (-1, False)

    def load(self, table: Table) -> None:
        self.beginResetModel()
        self.table = table
        self._alignments = [_RIGHT if table.is_numeric(at) else _LEFT for at in range(len(table.columns))]
        column, descending = self._sorting
        self.order = list(range(len(table.rows)))
        if 0 <= column < len(table.columns):
            self.order.sort(key=lambda row: _rank(table.rows[row][column], descending), reverse=descending)
        self.endResetModel()

    def key(self, shown_row: int) -> Hashable:
        return self.table.keys[self.order[shown_row]] if len(self.table.keys) else self.order[shown_row]

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order == Qt.SortOrder.DescendingOrder)
        self.resorted.emit()

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return len(self.order)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.table.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.table.columns):
            return None
        column = self.table.columns[section]
        if role == _Role.TextAlignmentRole:
            return self._alignments[section]
        if role == _Role.DisplayRole:
            return (
                f"{column.label}\n{column.unit}" if any(c.unit for c in self.table.columns) else column.label
            )
        return None

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        row, column = self.order[index.row()], self.table.columns[index.column()]
        cell = self.table.rows[row][index.column()]
        if role == _Role.DisplayRole:
            return column.text(cell)
        if role == _Role.EditRole:
            return "" if cell is None else str(column.exported(cell))
        if role == _Role.ToolTipRole and isinstance(cell, str) and len(cell) > 14:
            return tip(cell)
        return None

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return _EDITABLE if index.isValid() and self.table.columns[index.column()].editable else _SELECTABLE

    def describe(self, option: Any, index: _Index) -> None:
        """Give a style option the text, the alignment and the colour of a cell."""
        row, column = self.order[index.row()], index.column()
        option.features, option.displayAlignment = option.features | _HAS_TEXT, self._alignments[column]
        option.text = self.table.columns[column].text(self.table.rows[row][column]).replace("\n", "\u2028")
        if self.faded or len(self.table.tones):
            option.palette.setColor(
                _INK, QColor(self.theme.colour("faint" if self.faded else self.table.tones[row]))
            )

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        if value != self.data(index, _Role.EditRole):
            self.edited.emit(self.key(index.row()), index.column(), str(value))
        return True


class _Cells(QStyledItemDelegate):
    """Asks the model once for a cell. Qt's own seven questions take most of the time of painting."""

    def __init__(self, view: QTableView, model: _Model) -> None:
        super().__init__(view)
        self._view, self._model = view, model

    def initStyleOption(self, option: QStyleOptionViewItem, index: _Index) -> None:
        self._model.describe(option, index)


class _Wrapping(_Cells):
    """Qt's own estimate of a wrapped cell ignores the style sheet's padding, and loses the last words."""

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        width_px = max(self._view.columnWidth(index.column()) - 16, 20)
        box = self._view.fontMetrics().boundingRect(0, 0, width_px, 0, Qt.TextFlag.TextWordWrap, index.data())
        return QSize(box.width(), box.height() + 10)


class TableView(QTableView):
    """Rows report their keys, whatever the sorting."""

    chosen = Signal(object)
    """The user moved to a row."""
    opened = Signal(object)
    """A double click or Enter on a row."""
    edited = Signal(object, int, str)
    """A row's key, a column, and what was typed."""

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._loading = False
        self._pending: Table | None = None
        self.setModel(self._model)
        self.setItemDelegate(_Cells(self, self._model))
        self._model.edited.connect(self.edited)
        self._model.resorted.connect(self._sort)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setMinimumSize(80, 50)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        self.setSortingEnabled(True)
        self.selectionModel().currentRowChanged.connect(self._moved)
        self.activated.connect(self._activated)
        self.itemDelegate().closeEditor.connect(self._show_pending, Qt.ConnectionType.QueuedConnection)

    def show_table(self, table: Table) -> None:
        """Show other rows, keeping the sorting, the place, and the rows chosen unless the table names one."""
        if self.state() == QTableView.State.EditingState:  # Do not snatch the cell from under the user.
            self._pending = table
            return
        before, kept, column = self._model.table, self.chosen_keys(), self.currentIndex().column()
        scrolled = self.horizontalScrollBar().value(), self.verticalScrollBar().value()
        self._loading = True
        self._model.load(table)
        self._fit_columns(grow_only=before.columns == table.columns)
        wanted = kept if table.selected is None or table.selected in kept else [table.selected]
        selection, flag = self.selectionModel(), self.selectionModel().SelectionFlag
        keys = set(wanted)
        rows = [row for row in range(len(table.rows) if keys else 0) if self._model.key(row) in keys]
        spans = QItemSelection()
        for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
            adjacent = [row for _, row in run]
            spans.select(self._model.index(adjacent[0], 0), self._model.index(adjacent[-1], 0))
        if rows:
            selection.setCurrentIndex(self._model.index(rows[-1], max(column, 0)), flag.NoUpdate)
            selection.select(spans, flag.Select | flag.Rows)
        self.horizontalScrollBar().setValue(scrolled[0])
        if wanted == kept:
            self.verticalScrollBar().setValue(scrolled[1])
        self._loading = False
        self.setAccessibleName(table.title)

    def chosen_keys(self) -> list[Hashable]:
        """The keys of the highlighted rows."""
        spans = self.selectionModel().selection()
        rows = {
            row for at in range(spans.count()) for row in range(spans.at(at).top(), spans.at(at).bottom() + 1)
        }
        return [self._model.key(row) for row in sorted(rows)]

    def wrap_text(self) -> None:
        """Show long sentences whole, on several lines. This is too slow for a long table."""
        self.setWordWrap(True)
        self.setItemDelegate(_Wrapping(self, self._model))
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)

    def set_faded(self, faded: bool) -> None:
        """Pale the rows, for as long as they are stale."""
        if faded != self._model.faded:
            self._model.faded = faded
            self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Look up the theme once for all cells."""
        self._model.theme = theme()
        super().paintEvent(event)

    def _fit_columns(self, *, grow_only: bool) -> None:
        table, measure = self._model.table, self.fontMetrics().horizontalAdvance
        sample = table.rows[:: max(len(table.rows) // _SEARCHED_ROWS, 1)]
        last = len(table.columns) - 1
        stretched = None if last < 0 or table.is_numeric(last) else last
        self.horizontalHeader().setStretchLastSection(stretched is not None)
        for index, column in enumerate(table.columns):
            widest = _widest([row[index] for row in sample])
            texts = {column.label, column.unit, *(column.text(cell)[:80] for cell in widest)}
            width = min(max(map(measure, texts)) + 18, _WIDEST_PX)
            if index == stretched:  # It takes what room is left, and needs no scroll bar.
                width = min(width, _WIDEST_PX // 3)
            grows = grow_only and index != stretched
            self.setColumnWidth(index, max(width, self.columnWidth(index)) if grows else width)

    def _sort(self) -> None:
        """The chosen rows stay chosen, and the top of the new order is in view."""
        self.show_table(self._model.table)
        self.scrollToTop()

    def _show_pending(self) -> None:
        table, self._pending = self._pending, None
        if table:
            self.show_table(table)

    def _moved(self, index: QModelIndex) -> None:
        if index.isValid() and not self._loading:
            self.chosen.emit(self._model.key(index.row()))

    def _activated(self, index: QModelIndex) -> None:
        if not self._model.table.columns[index.column()].editable:
            self.opened.emit(self._model.key(index.row()))


def _widest(cells: list[Cell]) -> list[Cell]:
    """The few cells among which the widest is likely to be."""
    distinct = set(cells)
    texts = sorted((cell for cell in distinct if isinstance(cell, str)), key=len)
    numbers = sorted(cell for cell in distinct if isinstance(cell, int | float) and math.isfinite(cell))
    return [*cells[:5], *texts[-12:], *numbers[:: max(len(numbers) // 12, 1)], *numbers[-1:]]


def _rank(cell: Cell, descending: bool) -> tuple[int, float, str]:
    """Numbers, then text, with missing values last in either direction."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return (-1 if descending else 2), 0, ""
    return (1, 0, cell.casefold()) if isinstance(cell, str) else (0, cell, "")
