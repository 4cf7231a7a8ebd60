"""The simulator: the edited front over a network, error sweeps, and detectability."""

from collections.abc import Callable

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.fronts import simulator as figures
from ionodesk.figures.fronts.events import QUANTITIES
from ionodesk.figures.fronts.maps import front_map
from ionodesk.figures.fronts.tracks import tracks_chart
from ionodesk.simulation.field_trials import FieldSimulation
from ionodesk.simulation.front_settings import FIELD_SETTINGS, TRACK_SETTINGS, SimulationSettings
from ionodesk.simulation.front_truth import Simulation
from ionodesk.study.document import Study
from ionodesk.study.simulated_rinex import write_simulated_rinex
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.simulation import DETECTABILITY, SIMULATION, SWEEP, network_kind
from ionodesk.threat.front import Front
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, column, label, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.widgets.overrides import AirportNote

_Result = Simulation | FieldSimulation
_PATH = "fronts.simulation"
_SYNTHETIC = ("lat_deg", "lon_deg", "stations", "spacing_km", "interval_s", "hours")


def simulator_page(session: Session, play: Callable[[], None]) -> QWidget:
    """Build the page. The front is the editor's, and `play` plays it over the planned stations."""
    aim = SettingsForm(session, SimulationSettings, _PATH, ["shape", "satellite", "time", "seed"])
    bubble, rough, track = (
        card(title, SettingsForm(session, SimulationSettings, _PATH, names))
        for title, names in (
            ("Bubble", ["floor_km"]),
            ("Rough field", FIELD_SETTINGS),
            ("Recorded track", TRACK_SETTINGS),
        )
    )
    motion = SettingsForm(session, Front, "front", ["speed_m_s", "direction_deg"])
    whole = SettingsForm(session, Front, "front")

    def fit_to_shape() -> None:
        settings = session.study.fronts.simulation
        bubble.setVisible(settings.shape == "bubble")
        rough.setVisible(settings.rough)
        for widget in (track, motion):
            widget.setVisible(settings.shape == "recorded")
        whole.setVisible(settings.shape != "recorded")

    # A path that leads nowhere disables a form.
    made = SettingsForm(
        session,
        SimulationSettings,
        lambda study: "unused" if network_kind(study) == "loaded" else _PATH,
        _SYNTHETIC,
    )
    caution = card("", text := label(figures.DISTURBED_NOTE, wrap=True))
    text.setProperty("tone", "warning")

    def warn() -> None:
        fronts = session.value(FRONTS) if network_kind(session.study) != "synthetic" else None
        caution.setVisible(bool(fronts and fronts.episodes))

    controls = sidebar(
        card("", button("Play over the planned stations", play, "Replay this field through the monitor.")),
        caution,
        card("Edited front", whole, motion, aim),
        bubble,
        track,
        rough,
        card("Laid over", SettingsForm(session, SimulationSettings, _PATH, ["over", "crossings"]), made),
        card("Place of the synthetic network", AirportNote(session, _PATH)),
    )
    session.changed.connect(warn)
    session.progressed.connect(warn)
    session.changed.connect(fit_to_shape)
    warn()
    fit_to_shape()
    pages = {
        "One front": _OneFront(session),
        "Sweep": _sweep(session),
        "Detectability": _detectability(session),
    }
    return row(controls, tabs(pages), shares=(0, 1))


class _OneFront(QWidget):
    """The view of one simulated front. It keeps its own choice: the shared selection names real events."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._trial: int | None = None
        self._simulation: _Result | None = None
        self._note = note()
        self._note.setContentsMargins(4, 0, 4, 0)
        write = button(
            "Write RINEX…",
            self._write,
            "Write observation files that hold the front. They are marked as synthetic.",
        )
        self._panels = [
            ResultPanel(
                session, "Simulated front", SIMULATION, self._map, empty=self._waiting, follows_time=True
            ),
            ResultPanel(session, "Simulated delay and rate", SIMULATION, self._tracks, empty=self._waiting),
            ResultPanel(session, "Truth and estimate", SIMULATION, self._table, auto=False, tools=[write]),
        ]
        table = self._panels[-1]
        table.add_footer(self._note)
        table.chosen.connect(self._choose)
        table.shown.connect(self._describe)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(row(*self._panels[:2], shares=(4, 6)), table, shares=(62, 38)))

    def _waiting(self, study: Study) -> str:
        """Say what to do while there is no simulation. One Run button serves all three panels."""
        return "" if self._session.value(SIMULATION) else "Press Run below to lay the front and analyse it."

    def _chosen(self, simulation: _Result) -> int | None:
        return self._trial if simulation is self._simulation else figures.aimed_trial(simulation)

    def _map(self, simulation: _Result, study: Study, selection: Selection) -> Content:
        if isinstance(simulation, FieldSimulation):
            return figures.profile_chart(simulation.laid)
        return front_map(
            simulation.fronts, figures.trial_focus(simulation, self._chosen(simulation)), selection.time_s
        )

    def _tracks(self, simulation: _Result, study: Study, selection: Selection) -> Content:
        return tracks_chart(simulation.fronts, figures.trial_focus(simulation, self._chosen(simulation)))

    def _table(self, simulation: _Result, study: Study, selection: Selection) -> Content:
        return figures.truth_table(simulation, self._chosen(simulation))

    def _choose(self, trial: int) -> None:
        self._trial, self._simulation = trial, self._session.value(SIMULATION)
        for panel in self._panels:
            panel.refresh()

    def _describe(self) -> None:
        simulation = self._session.value(SIMULATION)
        self._note.setText(figures.simulation_note(simulation) if simulation else "")

    def _write(self) -> None:
        session = self._session
        if folder := dialogs.ask_folder(self, "Folder for the simulated RINEX files"):
            study, results = session.study, session.results
            session.work(
                "Writing RINEX",
                lambda progress: write_simulated_rinex(study, results, folder, progress),
                lambda files: session.tell(f"Wrote {len(files)} synthetic files to {folder}."),
            )


def _sweep(session: Session) -> QWidget:
    names = {label.lower(): name for name, (label, _) in QUANTITIES.items()}
    shown = ChoiceField(list(names), "The parameter whose error is plotted.")
    shown.setAccessibleName("Error in")
    facts = ResultPanel(
        session, "Worst errors", SWEEP, lambda sweep, *_: figures.sweep_facts(sweep), auto=False
    )
    title = "Errors: mean / largest positive / largest negative"
    table = ResultPanel(session, title, SWEEP, lambda sweep, *_: figures.sweep_table(sweep), auto=False)
    chart = ResultPanel(
        session,
        "Errors",
        SWEEP,
        lambda sweep, *_: figures.sweep_chart(sweep, names[str(shown.value)]),
        tools=[shown],
        auto=False,
    )
    shown.entered.connect(chart.refresh)
    return column(facts, table, chart, shares=(0, 33, 67))


def _detectability(session: Session) -> QWidget:
    shown = ChoiceField(["minimum rate", "share detected"], "What the colours show.")
    shown.setAccessibleName("Colours")
    panel = ResultPanel(
        session,
        "Detectability",
        DETECTABILITY,
        lambda chart, *_: figures.detectability_chart(chart, shares=shown.value != "minimum rate"),
        tools=[shown],
    )
    shown.entered.connect(panel.refresh)
    panel.add_footer(note(figures.DETECTABILITY_NOTE))
    return panel
