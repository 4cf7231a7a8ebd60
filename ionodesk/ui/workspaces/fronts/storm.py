"""The rates of all satellites, to see a storm at a glance."""

from collections.abc import Callable

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.fronts.storm import episode_at, storm_chart
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import ShortLabel
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.focus import choose, focus_of, needs_data

_NETWORK = "All stations"


class StormPanel(ResultPanel):
    """A click on an episode, or on the curve of its satellite, chooses it and calls `open_episode`."""

    def __init__(self, session: Session, open_episode: Callable[[], None]) -> None:
        self._station = ChoiceField([_NETWORK], "Plot one station, or the extremes over all stations.")
        self._station.setAccessibleName("Station")
        self._open_episode = open_episode
        hint = ShortLabel()
        hint.setText("Click an episode to open it.")
        super().__init__(
            session, "All satellites", FRONTS, self._chart, tools=[hint, self._station], empty=needs_data
        )
        self._station.entered.connect(self.refresh)
        self.shown.connect(self._list_stations)
        self.clicked.connect(self._pick)

    @property
    def _only(self) -> str:
        return "" if self._station.value == _NETWORK else str(self._station.value)

    def _chart(self, fronts: Fronts, study: Study, selection: Selection) -> Content:
        return storm_chart(fronts, self._only, focus_of(fronts, selection).episode)

    def _list_stations(self) -> None:
        fronts = self.session.value(FRONTS)
        self._station.show_choices([_NETWORK, *sorted(fronts.stations if fronts else ())])

    def _pick(self, pick: Pick) -> None:
        episode = pick.key
        if isinstance(pick.key, tuple) and (fronts := self.session.value(FRONTS)):
            episode = episode_at(fronts, pick.key[1], pick.x, self._only)
        if isinstance(episode, Episode):
            choose(self.session, episode)
            self._open_episode()
