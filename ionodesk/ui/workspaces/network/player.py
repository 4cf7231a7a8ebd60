"""The replay: the monitor's outputs, played against the clock."""

import time
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.fronts import replay as figures
from ionodesk.figures.network import played_chart, played_facts
from ionodesk.fronts.replay.record import Replay
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gnss.time import to_iso
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.network_play import PLAY, PlayedField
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
_RECORDED, _SIMULATED = "the recorded stations", "a simulated field"


class Playback(QObject):
    """What the replay plays: the study's stations, or the simulator's field over the planned ones."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen: str | None = None
        self.wanted = False
        """The user has asked for play, and the monitor is still to be run."""

    @property
    def source(self) -> str:
        """The user's choice; before one, the recorded stations if there are any."""
        return self._chosen or (_SIMULATED if needs_data(self._session.study) else _RECORDED)

    @property
    def steps(self) -> list[Step[Any]]:
        """List the steps whose results are shown. The first holds the replay."""
        return [PLAY] if self.source == _SIMULATED else [REPLAY, DELAYS]

    @property
    def replay(self) -> Replay | None:
        """The replay, if it is at hand and current."""
        value = self._session.value(self.steps[0])
        return value and _replay_of([value])

    def lacking(self, study: Study) -> str:
        """Say what must be done before anything can be played."""
        if self.source == _RECORDED:
            return needs_data(study)
        return "" if study.network.stations else "Place stations under Design, or add observations to replay."

    def waiting(self, study: Study) -> str:
        """Say why a panel is empty. Play starts the monitor, so no panel has a Run button of its own."""
        status = self._session.status(self.steps[0])
        said = {"current": "", "running": "Running the monitor…", "failed": status.reason}
        return self.lacking(study) or said.get(status.state, "Press Play.")

    def choose(self, source: object) -> None:
        """Play from another source."""
        self._chosen = str(source)
        self.changed.emit()

    def start(self) -> None:
        """Run the monitor if that is needed, and then play."""
        if not self.lacking(self._session.study):
            self.wanted = True
            self._session.run(self.steps[0])
        self.changed.emit()

    def play_simulated(self) -> None:
        """Go to the replay, and play the simulator's field over the planned stations."""
        self.choose(_SIMULATED)
        self._session.go_to("network", "Replay")
        self.start()


def replay_page(session: Session, playback: Playback) -> QWidget:
    """Build the Replay page. A long replay takes minutes, so the user starts it."""

    def panel(title: str, draw: Any, *, follows_time: bool = False) -> ResultPanel:
        made = ResultPanel(
            session, title, lambda _: playback.steps, draw, empty=playback.waiting, follows_time=follows_time
        )
        playback.changed.connect(made.refresh)
        return made

    def choose(pick: Pick) -> None:
        match pick.key:
            case ("satellite", str(name)) | str(name):
                session.select(satellite=name)
            case ("station", str(name)):
                session.select(stations=() if session.selection.stations == (name,) else (name,))

    def go_to_alert(index: int) -> None:
        if replay := playback.replay:
            satellite, time_s = figures.alert_starts(replay)[index]
            session.select(satellite=satellite, time_s=time_s)

    network, states = panel("Network", _map, follows_time=True), panel("States", _states)
    now, alerts = panel("At this epoch", _now, follows_time=True), panel("Alerts", _alerts)
    network.clicked.connect(choose)
    states.clicked.connect(choose)
    now.chosen.connect(lambda name: session.select(satellite=name))
    alerts.chosen.connect(go_to_alert)
    source = ChoiceField([_RECORDED, _SIMULATED], "The simulated field passes over the planned stations.")
    source.setAccessibleName("Play")
    source.entered.connect(playback.choose)
    for signal in (playback.changed, session.changed):
        signal.connect(lambda: source.show_value(playback.source))
    source.show_value(playback.source)
    settings = card("Monitor", SettingsForm(session, ReplaySettings, "fronts.replay"))
    details = tabs({"Now": now, "Alerts": alerts, "At the airport": panel("At the airport", _at_airport)})
    results = column(row(network, states), details, shares=(60, 40))
    controls = sidebar(card("Play", source), panel("Summary", _summary), settings)
    return row(controls, above(card("", Transport(session, playback)), results), shares=(0, 1))


def _replay_of(values: list[Any]) -> Replay:
    replay: Replay = values[0].replay if isinstance(values[0], PlayedField) else values[0]
    return replay


def _summary(values: list[Any], study: Study, selection: Selection) -> Content:
    return played_facts(values[0]) if isinstance(values[0], PlayedField) else figures.replay_facts(values[0])


def _at_airport(values: list[Any], study: Study, selection: Selection) -> Content:
    if isinstance(values[0], PlayedField):
        return played_chart(values[0], selection.satellite)
    return "To see what these stations guarantee at the airport, screen the case with the recorded stations."


def _site(selection: Selection) -> str:
    """Return the station at which the states are shown: the chosen one, if just one is chosen."""
    return selection.stations[0] if len(selection.stations) == 1 else ""


def _states(values: list[Any], study: Study, selection: Selection) -> Content:
    return figures.states_chart(_replay_of(values), selection.satellite, _site(selection))


def _map(values: list[Any], study: Study, selection: Selection) -> Content:
    replay = _replay_of(values)
    epoch = figures.instant(replay, selection.time_s)
    return figures.replay_map(replay, values[-1].stations, epoch, _site(selection))


def _now(values: list[Any], study: Study, selection: Selection) -> Content:
    replay = _replay_of(values)
    table = figures.now_table(
        replay, figures.instant(replay, selection.time_s), selection.satellite, _site(selection)
    )
    return table if table.rows else "No satellite is monitored at this epoch."


def _alerts(values: list[Any], study: Study, selection: Selection) -> Content:
    table = figures.episode_table(_replay_of(values))
    return table if table.rows else "The monitor raised no alert."


class Transport(QWidget):
    """Play, a time slider and the speed. It moves the shared time cursor, which the panels follow."""

    def __init__(self, session: Session, playback: Playback) -> None:
        super().__init__()
        self._session, self._playback = session, playback
        self._replay: Replay | None = None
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
        for signal in (session.changed, session.progressed, playback.changed):
            signal.connect(self._load)
        session.selected.connect(self._show_time)
        self._load()

    def hideEvent(self, event: QHideEvent) -> None:
        self._playback.wanted = False
        self._set_playing(False)

    def _load(self) -> None:
        replay = self._playback.replay
        self._play.setEnabled(not self._playback.lacking(self._session.study))
        self.slider.setEnabled(replay is not None)
        if replay is not self._replay:
            self._replay = replay
            if replay:
                self.slider.show_range(0, len(replay.time_s) - 1, 1)
                self.slider.setPageStep(max(1, len(replay.time_s) // 50))
            self._set_playing(False)
            self._show_time()
        if replay and self._playback.wanted:
            self._playback.wanted = False
            self._set_playing(True)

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
            self._playback.start()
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
