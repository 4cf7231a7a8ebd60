"""Forms made from declared settings."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QVBoxLayout, QWidget

from ionodesk.charts.content import setting_text
from ionodesk.errors import SettingError
from ionodesk.settings import Declaration, Stored, declarations
from ionodesk.study.document import Study
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.fields import ChoiceField, SliderField, SwitchField, TextField, finish_typing
from ionodesk.ui.widgets.layout import beside, flat_button, label, note, tip

S = TypeVar("S", bound=Stored)
Field = TextField | ChoiceField | SwitchField
_UNCHECKED = "† Check this default against your own copy of the standard."


class Form(QWidget):
    """A row for each setting: label, editor and unit. `enter(name, value)` returns why it refuses, if so."""

    def __init__(
        self,
        model: type[Stored],
        enter: Callable[[str, object], str],
        names: Sequence[str] = (),
        chosen: Sequence[str] = (),
        sliders: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self.refused = False
        """Whether the last entry was refused."""
        self._enter = enter
        self._value: Stored | None = None
        self._sliders = {name: SliderField(*ends) for name, ends in (sliders or {}).items()}
        self._folded: list[QWidget] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(5)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(1 if sliders else 2, 1)
        declared = declarations(model)
        rows = [declared[name] for name in names or declared]
        self._long_labels = any(len(row.label) > 12 for row in rows)
        for row in rows:
            if not row.advanced:
                self._add_row(row, row.name in chosen)
        if advanced := [row for row in rows if row.advanced]:
            self._add_fold()
            self._folded = [widget for row in advanced for widget in self._add_row(row, row.name in chosen)]
        if any(row.unchecked for row in rows):
            footnote = label(_UNCHECKED, "caption", wrap=True)
            self._grid.addWidget(footnote, self._grid.rowCount(), 0, 1, 4)
            if all(row.advanced for row in rows if row.unchecked):
                self._folded.append(footnote)
        self._refusal = note()
        self._refusal.setProperty("tone", "danger")
        self._grid.addWidget(self._refusal, self._grid.rowCount(), 0, 1, 4)
        for widget in (self._refusal, *self._folded):
            widget.hide()

    def show_value(self, value: Stored) -> None:
        """Show the settings of a value."""
        self._value = value
        for name, editor in (*self.fields.items(), *self._sliders.items()):
            editor.show_value(getattr(value, name))

    def _add_fold(self) -> None:
        self._fold = flat_button("More settings", checkable=True)
        self._fold.toggled.connect(self._unfold)
        self._grid.addWidget(self._fold, self._grid.rowCount(), 0, 1, 4, Qt.AlignmentFlag.AlignLeft)

    def _unfold(self, unfolded: bool) -> None:
        self._fold.setText("Fewer settings" if unfolded else "More settings")
        for widget in self._folded:
            widget.setVisible(unfolded)

    def _add_row(self, declared: Declaration, chosen: bool) -> list[QWidget]:
        text = f"{declared.label} †" if declared.unchecked else declared.label
        row, name = self._grid.rowCount(), declared.name
        field: Field
        if declared.kind is bool:
            field = SwitchField(text)
        elif chosen or declared.choices:
            field = ChoiceField(
                ([None] if declared.optional else []) + list(declared.choices), empty=declared.empty or "none"
            )
        else:
            field = TextField(declared)
            field.refused.connect(self._refuse)
        self.fields[name] = field
        cells: list[tuple[QWidget, int, int]] = [(field, 0, 4)]
        if declared.kind is not bool:
            cells = [(label(text, wrap=len(text) > 18), 0, 1), (field, 2, 2)]
            if declared.unit and not declared.is_time:
                cells[1:] = [(field, 2, 1), (label(declared.unit, "note"), 3, 1)]
        if name in self._sliders:
            cells.insert(1, (self._sliders[name], 1, 1))
        if self._sliders and declared.unit and not declared.is_time:
            field.setFixedWidth(58)
        default = f" Default: {setting_text(declared, declared.default)}."
        for widget, column, span in cells:
            widget.setToolTip(
                tip(declared.help + default + (f"\n{_UNCHECKED}" if declared.unchecked else ""))
            )
            widget.setStatusTip(declared.help)
            self._grid.addWidget(widget, row, column, 1, span)
            if isinstance(widget, Field | SliderField):
                widget.setAccessibleName(declared.label)
                widget.entered.connect(partial(self._entered, name))
        widgets = [widget for widget, _, _ in cells]
        if declared.is_time and self._long_labels:  # The column of editors is too narrow for a date and time.
            widgets[0].setMinimumWidth(40)
            widgets = [beside(*widgets)]
            self._grid.addWidget(widgets[0], row, 0, 1, 4)
        return widgets

    def _entered(self, name: str, value: object) -> None:
        self._refuse(self._enter(name, value))

    def _refuse(self, reason: str) -> None:
        """The field goes back to the value in force, so that the form never shows one that is not."""
        self.refused = bool(reason)
        self._refusal.setText(reason)
        self._refusal.setVisible(bool(reason))
        for field in self.fields.values():
            mark(field, "refused", bool(reason) and field.hasFocus())
        if self._value is not None:
            self.show_value(self._value)


class SettingsForm(Form):
    """The settings of the value at a dotted path of the study: all of them, or those in `names`.

    The path may be a function of the study. `choices` gives the options of text settings, and `sliders` the
    ends of a slider beside a number. The form is disabled while the path leads nowhere.
    """

    def __init__(
        self,
        session: Session,
        model: type[Stored],
        path: str | Callable[[Study], str],
        names: Sequence[str] = (),
        *,
        choices: Mapping[str, Callable[[Study], Sequence[object]]] | None = None,
        sliders: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        super().__init__(model, self._edit, names, list(choices or {}), sliders)
        self._session, self._choices = session, choices or {}
        self._path = path if callable(path) else lambda study: path
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self, *_: object) -> None:
        """Show the study's values."""
        study = self._session.study
        try:
            value = study.at(self._path(study))
        except SettingError:
            value = None
        self.setEnabled(value is not None)
        for name, offer in self._choices.items():
            if isinstance(field := self.fields[name], ChoiceField):
                field.show_choices(list(offer(study)))
        if value is not None:
            self.show_value(value)

    def _edit(self, name: str, value: object) -> str:
        return self._session.edit(f"{self._path(self._session.study)}.{name}".lstrip("."), value)


def ask_settings(parent: QWidget, title: str, value: S, names: Sequence[str] = ()) -> S | None:
    """Edit a value in a dialog; None if the user cancels."""

    def enter(name: str, entered: object) -> str:
        nonlocal value
        try:
            value = value.replace(**{name: entered})
        except SettingError as error:
            return str(error)
        form.show_value(value)
        return ""

    def accept() -> None:
        # The key or click that entered a bad value must not also pass the old one off as the user's.
        finish_typing(dialog)
        if not form.refused:
            dialog.accept()
        form.refused = False

    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(360)
    form = Form(type(value), enter, names)
    form.show_value(value)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(accept)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(form)
    layout.addWidget(buttons)
    accepted = dialog.exec()
    dialog.deleteLater()
    return value if accepted else None
