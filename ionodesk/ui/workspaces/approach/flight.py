"""The pages that follow the edited front."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.approach.flight import Flight
from ionodesk.charts.picking import Pick
from ionodesk.charts.spec import Chart
from ionodesk.figures import approach as figures
from ionodesk.study.steps.approach import FLIGHT
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import SliderField
from ionodesk.ui.widgets.layout import beside, button, column, label, row
from ionodesk.ui.widgets.live_panels import ResultPanel

_FRAME_MS = 50
_FRAMES = 240


class FlightPage(QWidget):
    """Aircraft, front and station at the slider's moment, above the errors of the whole approach."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.time_s = 0.0
        """From the decision point."""
        facts = ResultPanel(
            session, "Worst range error", FLIGHT, lambda flight, *_: figures.flight_facts(flight)
        )
        self._scene = ResultPanel(
            session,
            "Aircraft, front and station",
            FLIGHT,
            lambda flight, *_: figures.scene(flight, self._moment_s(flight)),
        )
        self._history = ResultPanel(
            session,
            "Error against time",
            FLIGHT,
            lambda flight, *_: figures.error_history(flight, self._moment_s(flight)),
        )
        self.slider, self._moment = SliderField(-600, 100, 1), label()
        self.slider.setAccessibleName("Time from the decision point")
        self._moment.setMinimumWidth(175)
        self._play = button("Play", self._toggle, "Fly the approach.")
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._advance)
        self._scene.add_footer(beside(self._play, self.slider, self._moment))
        self.slider.entered.connect(self._move_to)
        self._history.clicked.connect(lambda pick: self._move_to(pick.x))
        self._scene.shown.connect(self._follow)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(facts, self._scene, self._history, shares=(3, 7, 9)))

    def hideEvent(self, event: QHideEvent) -> None:
        self._set_playing(False)

    def _moment_s(self, flight: Flight) -> float:
        return float(np.clip(self.time_s, flight.time_s[0], flight.time_s[-1]))

    def _move_to(self, time_s: float) -> None:
        self.time_s = time_s
        self._scene.refresh()
        self._history.refresh()

    def _follow(self) -> None:
        flight = self._session.value(FLIGHT)
        self._moment.setText(figures.moment_words(flight, self._moment_s(flight)) if flight else "")
        if flight:
            self.slider.show_range(np.floor(flight.time_s[0]), np.ceil(flight.time_s[-1]), 1)
            self.slider.show_value(self.time_s)

    def _toggle(self) -> None:
        flight = self._session.value(FLIGHT)
        if flight and not self._timer.isActive() and self.time_s >= 0:
            self._move_to(float(flight.time_s[0]))
        self._set_playing(not self._timer.isActive())

    def _set_playing(self, playing: bool) -> None:
        self._play.setText("Pause" if playing else "Play")
        (self._timer.start if playing else self._timer.stop)()

    def _advance(self) -> None:
        if flight := self._session.value(FLIGHT):
            self._move_to(min(self.time_s - float(flight.time_s[0]) / _FRAMES, 0.0))
        if self.time_s >= 0:
            self._set_playing(False)


def sensitivity_page(session: Session) -> QWidget:
    """The worst error against timing, distance, speed and direction. A click takes the value under it."""

    def panel(
        title: str, draw: Callable[[Flight], Chart], path: str, value: Callable[[Pick], float]
    ) -> QWidget:
        made = ResultPanel(session, title, FLIGHT, lambda flight, *_: draw(flight))
        made.clicked.connect(lambda pick: session.edit(path, round(value(pick), 1)))
        return made

    def direction_deg(pick: Pick) -> float:
        return (session.study.approach.path.heading_deg + pick.x) % 360

    return column(
        row(
            panel(
                "Error against timing",
                figures.error_by_timing,
                "approach.flight.edge_km",
                lambda pick: pick.x,
            ),
            panel(
                "Worst error against distance",
                figures.worst_by_distance,
                "approach.path.distance_km",
                lambda pick: max(pick.x, 0),
            ),
        ),
        row(
            panel(
                "Worst error against speed",
                figures.worst_by_speed,
                "front.speed_m_s",
                lambda pick: max(pick.x, 0),
            ),
            panel(
                "Worst error against direction",
                figures.worst_by_direction,
                "front.direction_deg",
                direction_deg,
            ),
        ),
    )
