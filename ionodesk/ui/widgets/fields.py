"""An editor for each kind of declared setting."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSlider, QWidget

from ionodesk.errors import SettingError
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.settings import Declaration

_SLIDER_STEPS = 400


def parse_number(text: str) -> float:
    """A number as people type it. A comma is a decimal mark, unless it might mark thousands."""
    typed = text.strip().replace("−", "-").replace(" ", "")
    whole, comma, fraction = typed.partition(",")
    if comma and len(fraction) == 3 and whole.strip("+-0"):
        raise SettingError(f"'{text}' is ambiguous: write {whole}{fraction} or {whole}.{fraction}")
    try:
        number = float(typed.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise SettingError(f"'{text}' is not a number")
    return number


def finish_typing(window: QWidget) -> None:
    """Enter what stands half typed in a field, as leaving it would."""
    if (editor := window.focusWidget()) and editor.hasFocus():
        editor.clearFocus()
        editor.setFocus()


class LineField(QLineEdit):
    """Undo and redo go to the study unless something is being typed. Escape gives the typing up."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
            if not self.isModified() and any(map(event.matches, keys)):
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.isModified():
            while self.isUndoAvailable():
                self.undo()
            self.setModified(False)
        else:
            super().keyPressEvent(event)


class TextField(LineField):
    """A number, a time or a line of text."""

    entered = Signal(object)
    refused = Signal(str)

    def __init__(self, declared: Declaration) -> None:
        super().__init__()
        self._declared = declared
        self.setMinimumWidth(52)
        empty = declared.empty or ("not set" if declared.optional else "")
        self.setPlaceholderText("YYYY-MM-DDThh:mm" if declared.is_time else empty)
        if declared.kind is not str and not declared.is_time:
            self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.editingFinished.connect(self._finished)

    def show_value(self, value: object) -> None:
        """Show a value, unless the user is typing another."""
        if self.isModified() and self.hasFocus():
            return
        if self._declared.is_time and isinstance(value, float):
            value = to_iso(value)
        self.setText("" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value))
        self.setCursorPosition(0)

    def _finished(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            self.entered.emit(self._parsed())
        except SettingError as error:
            self.refused.emit(f"{self._declared.label}: {error}.")

    def _parsed(self) -> object:
        declared, text = self._declared, self.text().strip()
        if declared.optional and not text:
            return None
        if declared.is_time:
            return from_iso(text)
        if declared.kind not in (int, float):
            return text
        number = parse_number(text)
        if declared.low is not None and number < declared.low:
            raise SettingError(f"the minimum is {declared.low:g} {declared.unit}".strip())
        if declared.high is not None and number > declared.high:
            raise SettingError(f"the maximum is {declared.high:g} {declared.unit}".strip())
        return int(number) if declared.kind is int and number.is_integer() else number


class ChoiceField(QComboBox):
    """One of a list. It serves as a tool in a panel's header too."""

    entered = Signal(object)

    def __init__(self, choices: Sequence[object] = (), help: str = "", empty: str = "none") -> None:
        super().__init__()
        self._empty = empty
        self.value: object = None
        """The present choice. Unlike the widget, it may be read from any thread."""
        self._choices: list[object] = []
        self.setToolTip(help)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMinimumWidth(52)
        self.currentIndexChanged.connect(self._changed)
        self.show_choices(choices)

    def show_choices(self, choices: Sequence[object]) -> None:
        """Offer other choices, keeping the present one if it is among them."""
        if list(choices) != self._choices:
            self._choices = list(choices)
            with QSignalBlocker(self):
                self.clear()
                self.addItems([self._empty if choice in (None, "") else str(choice) for choice in choices])
            self.show_value(self.value if self.value in choices else next(iter(choices), None))

    def show_value(self, value: object) -> None:
        """Choose without reporting it."""
        self.value = value
        with QSignalBlocker(self):
            self.setCurrentIndex(self._choices.index(value) if value in self._choices else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling a form must not change a setting.

    def _changed(self, index: int) -> None:
        self.value = self._choices[index]
        self.entered.emit(self.value)


class SwitchField(QCheckBox):
    """A check box for a setting that is on or off."""

    entered = Signal(object)

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.clicked.connect(self._clicked)

    def show_value(self, value: object) -> None:
        """Set without reporting it."""
        self.setChecked(bool(value))

    def _clicked(self) -> None:
        self.entered.emit(self.isChecked())


class SliderField(QSlider):
    """A number between two ends, in round steps unless a step is given."""

    entered = Signal(object)

    def __init__(self, low: float = 0, high: float = 1, step: float | None = None) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(50)
        self.show_range(low, high, step)
        self.valueChanged.connect(self._changed)

    def show_range(self, low: float, high: float, step: float | None = None) -> None:
        """Move the ends without reporting it."""
        self._low = low
        self._step = step or 10.0 ** math.floor(math.log10((high - low) / _SLIDER_STEPS or 1) + 0.5)
        with QSignalBlocker(self):
            self.setRange(0, round((high - low) / self._step))

    def show_value(self, value: object) -> None:
        """Set without reporting it."""
        if isinstance(value, int | float) and not self.isSliderDown():
            with QSignalBlocker(self):
                self.setValue(round(min(max((value - self._low) / self._step, 0), self.maximum())))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _changed(self, steps: int) -> None:
        self.entered.emit(round(self._low + steps * self._step, 9))
