"""The replay: the monitor's outputs, played against the clock."""

import time
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.fronts import replay as figures
from ionodesk.fronts.replay.record import Replay
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gnss.time import to_iso
from ionodesk.study.document import Study
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.replay import REPLAY
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField, SliderField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import GAP_PX, above, button, card, column, label, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.focus import needs_data

_SPEEDS = {f"{times}x": times for times in (1, 10, 30, 100, 300, 1000, 3000)}
_FRAME_MS = 80


def replay_page(session: Session) -> QWidget:
    """The page. A long replay takes minutes, so the user starts it."""

    def panel(title: str, step: Any, draw: Any, *, follows_time: bool = False) -> ResultPanel:
        return ResultPanel(
            session, title, step, draw, empty=needs_data, auto=False, follows_time=follows_time
        )

    def choose(pick: Pick) -> None:
        match pick.key:
            case ("satellite", str(name)) | str(name):
                session.select(satellite=name)
            case ("station", str(name)):
                session.select(stations=() if session.selection.stations == (name,) else (name,))

    def go_to_alert(index: int) -> None:
        if replay := session.value(REPLAY):
            episode = replay.episodes[index]
            session.select(satellite=episode.satellite, time_s=episode.reports[0].time_s)

    network = panel("Network", [REPLAY, DELAYS], _map, follows_time=True)
    states = panel("States", REPLAY, _states)
    now = panel("At this epoch", REPLAY, _now, follows_time=True)
    alerts = panel("Alerts", REPLAY, _alerts)
    summary = panel("Summary", REPLAY, lambda replay, *_: figures.replay_facts(replay))
    network.clicked.connect(choose)
    states.clicked.connect(choose)
    now.chosen.connect(lambda name: session.select(satellite=name))
    alerts.chosen.connect(go_to_alert)
    settings = card("Monitor", SettingsForm(session, ReplaySettings, "fronts.replay"))
    results = column(row(network, states), tabs({"Now": now, "Alerts": alerts}), shares=(66, 34))
    return row(sidebar(settings, summary), above(card("", Transport(session)), results), shares=(0, 1))


def _site(selection: Selection) -> str:
    """With one station chosen, the states are those for a site there."""
    return selection.stations[0] if len(selection.stations) == 1 else ""


def _states(replay: Replay, study: Study, selection: Selection) -> Content:
    return figures.states_chart(replay, selection.satellite, _site(selection))


def _map(values: list[Any], study: Study, selection: Selection) -> Content:
    replay, data = values
    return figures.replay_map(
        replay, data.stations, figures.instant(replay, selection.time_s), _site(selection)
    )


def _now(replay: Replay, study: Study, selection: Selection) -> Content:
    table = figures.now_table(
        replay, figures.instant(replay, selection.time_s), selection.satellite, _site(selection)
    )
    return table if table.rows else "No satellite is monitored at this epoch."


def _alerts(replay: Replay, study: Study, selection: Selection) -> Content:
    return figures.episode_table(replay) if replay.episodes else "The monitor raised no alert."


class Transport(QWidget):
    """Play, a time slider and the speed. It moves the shared time cursor, which the panels follow."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._replay: Replay | None = None
        self._wanted = False
        self._ticked_s = 0.0
        self._play = button(
            "Play", self._toggle, "Play the replay. The monitor is run first if that is needed.", primary=True
        )
        self._play.setMinimumWidth(70)
        self.slider, self._clock = SliderField(), label()
        self._clock.setMinimumWidth(self._clock.fontMetrics().horizontalAdvance("0000-00-00 00:00:00 0"))
        self.speed = ChoiceField(list(_SPEEDS), "The speed of the replay, as a multiple of real time.")
        self.speed.show_value("30x")
        self.slider.setAccessibleName("Time")
        self.speed.setAccessibleName("Speed")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2 * GAP_PX)
        for widget in (self._play, self.slider, self._clock, self.speed):
            layout.addWidget(widget, int(widget is self.slider))
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._tick)
        self.slider.entered.connect(self._seek)
        for signal in (session.changed, session.progressed):
            signal.connect(self._load)
        session.selected.connect(self._show_time)
        self._load()

    def hideEvent(self, event: QHideEvent) -> None:
        self._wanted = False
        self._set_playing(False)

    def _load(self) -> None:
        replay = self._session.value(REPLAY)
        self._play.setEnabled(not needs_data(self._session.study))
        self.slider.setEnabled(replay is not None)
        if replay is not self._replay:
            self._replay = replay
            if replay:
                self.slider.show_range(0, len(replay.time_s) - 1, 1)
                self.slider.setPageStep(max(1, len(replay.time_s) // 50))
            self._set_playing(replay is not None and self._wanted)
            self._wanted = False
            self._show_time()

    def _time_s(self, replay: Replay) -> float:
        time_s = self._session.selection.time_s
        within = time_s is not None and replay.span_s[0] <= time_s <= replay.span_s[1]
        return (
            time_s if time_s is not None and within else float(replay.time_s[figures.instant(replay, None)])
        )

    def _show_time(self) -> None:
        self._clock.clear()
        if replay := self._replay:
            epoch = figures.instant(replay, self._time_s(replay))
            self.slider.show_value(epoch)
            self._clock.setText(to_iso(round(replay.time_s[epoch])).replace("T", " "))

    def _toggle(self) -> None:
        if self._replay is None:
            self._wanted = True
            self._session.run(REPLAY)
            return
        if not self._timer.isActive() and self._time_s(self._replay) >= self._replay.span_s[1]:
            self._seek(0)
        self._set_playing(not self._timer.isActive())

    def _set_playing(self, playing: bool) -> None:
        self._ticked_s = time.monotonic()
        self._play.setText("Pause" if playing else "Play")
        if playing:
            self._timer.start()
        else:
            self._timer.stop()

    def _seek(self, epoch: float) -> None:
        if self._replay:
            self._session.select(time_s=float(self._replay.time_s[int(epoch)]))

    def _tick(self) -> None:
        before_s, self._ticked_s = self._ticked_s, time.monotonic()
        if (replay := self._replay) is None or self.slider.isSliderDown():
            return
        time_s = self._time_s(replay) + (self._ticked_s - before_s) * _SPEEDS[str(self.speed.value)]
        following_s = float(
            replay.time_s[min(int(replay.time_s.searchsorted(time_s)), len(replay.time_s) - 1)]
        )
        if following_s - time_s > 120 or time_s > following_s:  # A gap in the data, or their end.
            time_s = following_s
        self._session.select(time_s=time_s)
        if time_s >= replay.span_s[1]:
            self._set_playing(False)
