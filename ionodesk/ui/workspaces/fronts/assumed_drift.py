"""The drift that the engineer assumes where the stations cannot measure one."""

from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.errors import SettingError
from ionodesk.fronts.settings import AssumedDrift
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.forms import Form
from ionodesk.ui.widgets.layout import card, note

_PATH = "fronts.estimation.assumed_drift"


class AssumedDriftCard(QWidget):
    """The study changes only when both speeds are given, or when both are empty."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._form, self._state = Form(AssumedDrift, self._enter), note()
        self._stored: AssumedDrift | None = None
        self._typed: dict[str, Any] = {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card("Assumed drift", self._form, self._state))
        session.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        if (stored := self._session.study.fronts.estimation.assumed_drift) != self._stored:
            self._stored, self._typed = stored, dict(stored)
            self._show()

    def _show(self) -> None:
        self._form.show_value(AssumedDrift.model_construct(**self._typed))
        unfinished = self._stored is None or self._typed != dict(self._stored)
        self._state.setText(
            "Give both speeds, or empty both. Until then the study is unchanged."
            if unfinished
            else "It is used only where no drift can be measured."
        )
        mark(self._state, "tone", "warning" if unfinished else "muted")

    def _enter(self, name: str, value: object) -> str:
        typed = self._typed | {name: value}
        missing = [typed["low_m_s"], typed["high_m_s"]].count(None)
        if missing == 1 or (missing == 2 and name == "direction_deg"):
            self._typed = typed
            self._show()
            return ""
        try:
            assumed = AssumedDrift() if missing else AssumedDrift().replace(**typed)
        except SettingError as error:
            return str(error)
        self._typed = dict(assumed)
        refusal = self._session.edit(_PATH, assumed, f"Set the assumed drift to {assumed.label}.")
        self._show()
        return refusal
