"""The answer, with the map, delays and rates, episodes, and the front editor."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.charts.spec import Chart
from ionodesk.figures.fronts.episodes import FILTERS, episode_table
from ionodesk.figures.fronts.focus import satellites_of
from ionodesk.figures.fronts.maps import front_map
from ionodesk.figures.fronts.summary import fronts_facts
from ionodesk.figures.fronts.tracks import tracks_chart
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.front_editor import FrontEditor, load_event
from ionodesk.ui.widgets.layout import button, column, row, tip
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.widgets.region import Region
from ionodesk.ui.workspaces.fronts import review
from ionodesk.ui.workspaces.fronts.focus import choose, focus_of, needs_data, present

_MOST_LISTED = 30


def overview_page(session: Session, open_episode: Callable[[], None]) -> QWidget:
    """Build the overview of the episodes. With nothing chosen, it shows the steepest."""
    shown = row(MapPanel(session), TracksPanel(session), shares=(4, 6))
    return row(
        column(SummaryPanel(session), shown, EpisodesPanel(session, open_episode), shares=(0, 68, 32)),
        FrontEditor(session, chosen=lambda: both.focus.episode if (both := present(session)) else None),
        shares=(1, 0),
    )


class SummaryPanel(ResultPanel):
    """How steep it was, against the same model as the editor shows."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Summary", FRONTS, self._facts, empty=needs_data)
        self._region = Region(session, self)
        self._region.changed.connect(self.refresh)
        self._region.follow()

    def _facts(self, fronts: Fronts, study: Study, _: Selection) -> Content:
        return fronts_facts(fronts, study.fronts.verdicts, self._region.compared_model(study))


class MapPanel(ResultPanel):
    """A click chooses a station or a satellite. With Ctrl it adds a station or takes one away."""

    def __init__(self, session: Session) -> None:
        super().__init__(
            session,
            "Map",
            FRONTS,
            lambda fronts, study, selection: front_map(
                fronts, focus_of(fronts, selection), selection.time_s, study.airport
            ),
            empty=needs_data,
            follows_time=True,
        )
        self.clicked.connect(self._pick)

    def _pick(self, pick: Pick) -> None:
        match pick.key:
            case ("satellite", str(name)):
                self.session.select(satellite=name, event=None)
            case ("station", str(name)):
                if QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ControlModifier:
                    _toggle(self.session, name)
                else:
                    _only(self.session, name)


class TracksPanel(ResultPanel):
    """The chart of delays and their rates. Dragging with Shift marks a span."""

    def __init__(self, session: Session) -> None:
        self._satellite = ChoiceField(help="The satellite to plot.")
        self._view_options = {"whole": False, "close": False}
        view = QPushButton("View")
        stations = QPushButton("Stations")
        stations.setToolTip(tip("The stations to plot. Ctrl-click on the map does the same."))
        mark_span = button(
            "Mark…",
            self._ask_span,
            "Measure a span that exceeded no threshold. You can also hold Shift and drag.",
        )
        tools = [self._satellite, stations, view, mark_span]
        super().__init__(session, "Delay and rate", FRONTS, self._chart, tools=tools, empty=needs_data)
        self._satellite.setAccessibleName("Satellite")
        view.setMenu(options := QMenu(self))
        for name, text in (
            ("whole", "All data, not only the episode"),
            ("close", "Fit to the rates alone"),
            ("roti", "ROTI below the rate"),
        ):
            action = options.addAction(text)
            action.setCheckable(True)
            action.toggled.connect(partial(self._set_option, name))
        self._menu = QMenu(self)
        self._menu.aboutToShow.connect(self._list_stations)
        stations.setMenu(self._menu)
        self._satellite.entered.connect(self._choose_satellite)
        self.spanned.connect(self._mark)
        self.shown.connect(self._follow)

    def _chart(self, fronts: Fronts, study: Study, selection: Selection) -> Content:
        return tracks_chart(fronts, focus_of(fronts, selection), **self._view_options)

    def _set_option(self, name: str, wanted: bool) -> None:
        self._view_options[name] = wanted
        self.refresh()

    def _choose_satellite(self, name: str) -> None:
        self.session.select(satellite=name, event=None)

    def _follow(self) -> None:
        on_show = present(self.session)
        self._satellite.show_choices(satellites_of(on_show.fronts.stations) if on_show else [])
        self._satellite.show_value(on_show and on_show.focus.satellite)

    def _list_stations(self) -> None:
        self._menu.clear()
        self._menu.addAction("Those of the episode", partial(self.session.select, stations=()))
        self._menu.addSeparator()
        if on_show := present(self.session):
            names = sorted(on_show.fronts.stations)
            for first in range(0, len(names), _MOST_LISTED):
                some = names[first : first + _MOST_LISTED]
                menu = self._menu if some == names else self._menu.addMenu(f"{some[0]} to {some[-1]}")
                for name in some:
                    action = menu.addAction(name, partial(_toggle, self.session, name))
                    action.setCheckable(True)
                    action.setChecked(name in on_show.focus.tracks)
                    action.setEnabled(on_show.focus.satellite in on_show.fronts.stations[name].tracks)

    def _mark(self, plot: int, start_s: float, end_s: float) -> None:
        if on_show := present(self.session):
            typed = review.TypedSpan(
                satellite=on_show.focus.satellite,
                start=float(round(start_s)),
                end=float(round(end_s)),
                stations=" ".join(on_show.focus.tracks),
            )
            review.mark_span(self.session, typed)

    def _ask_span(self) -> None:
        view_s = self.chart_view.placed[0].area.view.x if isinstance(self.content, Chart) else None
        review.ask_span(self.session, self, view_s)


class EpisodesPanel(ResultPanel):
    """A row chooses its episode. A double click calls `open_episode`."""

    def __init__(self, session: Session, open_episode: Callable[[], None]) -> None:
        self._only = ChoiceField(FILTERS, "The episodes to list.")
        tools = [
            self._only,
            button("Accept", partial(self._judge, "accepted"), "Put the chosen episodes in the catalogue."),
            button(
                "Reject",
                partial(self._judge, "rejected"),
                "Leave the chosen episodes out. The report lists them with your notes.",
            ),
            button("Note…", self._note, "Give your reason, for the report."),
            button("To editor", self._load, "Load the chosen episode into the front editor."),
        ]
        super().__init__(session, "Episodes", FRONTS, self._table, tools=tools, empty=needs_data)
        self._only.setAccessibleName("Episodes to list")
        self._only.entered.connect(self.refresh)
        self.chosen.connect(self._choose)
        self.opened.connect(lambda _: open_episode())

    def _table(self, fronts: Fronts, study: Study, selection: Selection) -> Content:
        if not fronts.episodes:
            return "There is no episode. To measure something weaker, drag over it with Shift held."
        chosen = focus_of(fronts, selection).episode
        table = episode_table(fronts.episodes, study.fronts.verdicts, chosen, str(self._only.value))
        return table if table.rows else f"No episode is listed as {self._only.value}."

    def _choose(self, event: Event) -> None:
        choose(self.session, event)

    def _judge(self, decision: Decision) -> None:
        review.judge(self.session, self._events(), decision)

    def _note(self) -> None:
        review.ask_note(self.session, self, self._events())

    def _events(self) -> list[Event]:
        return [key for key in self.chosen_keys() if isinstance(key, Event)]

    def _load(self) -> None:
        if (on_show := present(self.session)) and on_show.focus.event:
            load_event(self.session, on_show.focus.event)


def _toggle(session: Session, station: str) -> None:
    if on_show := present(session):
        focus = on_show.focus
        stations = tuple(sorted({*(session.selection.stations or focus.tracks)} ^ {station}))
        session.select(stations=stations, satellite=focus.satellite, event=focus.event)


def _only(session: Session, station: str) -> None:
    """Turn to one station, or back to all if it was alone. The episode stays if the station saw it."""
    if on_show := present(session):
        fronts, focus = on_show
        kept = focus.event is not None and station in focus.event.stations
        tracked = focus.satellite in fronts.stations[station].tracks and focus.event is None
        session.select(
            stations=() if session.selection.stations == (station,) else (station,),
            satellite=focus.satellite if kept or tracked else "",
            event=focus.event if kept else None,
        )
