"""A short list of settings in a sidebar: evaluation points, mask sectors, outages."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QVBoxLayout, QWidget

from ionodesk.errors import SettingError
from ionodesk.settings import Stored
from ionodesk.study.document import Study
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import forms
from ionodesk.ui.widgets.layout import above, beside, button, label

_MOST_ROWS = 5


class ListEditor(QWidget):
    """Edits the tuple at a path of the study. `offers` are the values from which a new item may start."""

    def __init__(
        self,
        session: Session,
        title: str,
        path: Callable[[Study], str],
        describe: Callable[[Any], str],
        offers: Mapping[str, Stored],
    ) -> None:
        super().__init__()
        self._session, self._title, self._path, self._describe = session, title, path, describe
        self.items = QListWidget()
        self.items.setAccessibleName(title)
        self.items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.items.itemActivated.connect(self._edit)
        if len(offers) == 1:
            self.add_button = button("Add…", lambda: self.add(*offers.values()))
        else:
            self.add_button = QPushButton("Add")
            self.add_button.setMenu(menu := QMenu(self))
            for text, value in offers.items():
                menu.addAction(f"{text}…", partial(self.add, value))
        self._tools = beside(None, button("Edit…", self._edit), button("Remove", self.remove))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(above(beside(label(title), None, self.add_button), self.items, self._tools))
        session.changed.connect(self._show)
        self._show()

    def add(self, start: Stored) -> None:
        """Ask for a new item."""
        if value := forms.ask_settings(self, self._title, start):
            self._store((*self._values(), value), f"added {self._describe(value)}")

    def remove(self) -> None:
        """Take out the chosen item."""
        values, at = self._values(), self.items.currentRow()
        self._store((*values[:at], *values[at + 1 :]), f"removed {self._describe(values[at])}")

    def _edit(self, *_: object) -> None:
        values, at = self._values(), self.items.currentRow()
        if value := forms.ask_settings(self, self._title, values[at]):
            self._store((*values[:at], value, *values[at + 1 :]), f"changed one to {self._describe(value)}")

    def _values(self) -> tuple[Stored, ...]:
        try:
            return tuple(self._session.study.at(self._path(self._session.study)))
        except SettingError:  # What should hold the list has not been set.
            return ()

    def _store(self, values: tuple[Stored, ...], what: str) -> None:
        self._session.apply(
            lambda study: study.with_value(self._path(study), values), f"{self._title}: {what}."
        )

    def _show(self) -> None:
        texts = [self._describe(value) for value in self._values()]
        if texts != [self.items.item(at).text() for at in range(self.items.count())]:
            self.items.clear()
            self.items.addItems(texts)
            self.items.setCurrentRow(len(texts) - 1)
            self.items.setFixedHeight(max(self.items.sizeHintForRow(0), 0) * min(len(texts), _MOST_ROWS) + 6)
        for widget in (self.items, self._tools):
            widget.setVisible(bool(texts))
