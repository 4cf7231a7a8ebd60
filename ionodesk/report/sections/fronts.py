"""The annexes on the thresholds, the replay and the front simulator."""

from dataclasses import replace

from ionodesk.charts.content import Heading
from ionodesk.figures.fronts import replay, simulator, thresholds
from ionodesk.figures.fronts.tracks import tracks_chart
from ionodesk.fronts.threshold_curve import elevation_bin
from ionodesk.report.blocks import Block
from ionodesk.report.section import Section, Sources
from ionodesk.stats.overbound import TAIL_START
from ionodesk.study.steps.fronts import FRONTS, THRESHOLDS
from ionodesk.study.steps.replay import REPLAY
from ionodesk.study.steps.simulation import DETECTABILITY, SIMULATION, STAGE, SWEEP, network_kind

Blocks = list[Block]

_MOST_CURVES = 3
_MOST_LISTED = 40
_DEFAULT = (
    "A default threshold allows a nominal vertical rate, times the obliquity squared, on top of the "
    "station's noise. It rests on no quiet days, so its false alert probability is not established."
)
_REPLAY = (
    "The data were passed, one epoch at a time, through a monitor after Caamano et al. (2021). It calls each "
    "satellite quiet, with the largest gradient that could go undetected; estimated, with an overbounded "
    "slope; or in warning, when the threat model holds. Shares are of the satellite-epochs that were covered."
)


def thresholds_annex(sources: Sources) -> Section:
    """Each station's thresholds, and the quiet samples behind them."""
    derived = sources.get(THRESHOLDS)
    blocks: Blocks = [
        f"Thresholds on the slant L1 rate are {derived.label}. In each elevation bin the threshold is the "
        "size of the mean plus a multiple of an inflated sigma, for a false alert probability of "
        f"{derived.false_alert_probability:g} a sample (Caamano et al. 2021). The inflation is the least "
        f"that bounds both tails of the quiet samples beyond a tail probability of {TAIL_START:g}.",
        *([_DEFAULT] if derived.default_stations else []),
        thresholds.network_chart(derived),
        thresholds.station_table(derived),
    ]
    quiet = [curves[0] for curves in derived.curves.values() if curves[0].source == "quiet days"]
    blocks += [thresholds.threshold_chart(derived, curve) for curve in quiet[:_MOST_CURVES]]
    middle = int(elevation_bin(30.0))
    if curve := next(
        (each for each in quiet if each.samples[middle] and not sources.study.fronts.saved_thresholds), None
    ):
        blocks.append(thresholds.overbound_chart(derived, curve, middle))
    return Section("Thresholds", blocks, settings=["fronts.thresholds"])


def replay_annex(sources: Sources) -> Section:
    """What a network monitor would have said."""
    replayed = sources.get(REPLAY)
    blocks: Blocks = [_REPLAY, replay.replay_facts(replayed), replay.states_chart(replayed)]
    if replayed.episodes or replayed.across.alerts:
        table = replay.episode_table(replayed)
        # The reasons are too long for a page, and a storm may bring thousands of alerts.
        rows = sorted(table.rows, key=lambda row: row[3] is None)[:_MOST_LISTED]
        if len(table.rows) > len(rows):
            blocks.append(f"These are {len(rows)} of the {len(table.rows)} alerts, the estimates first.")
        blocks.append(replace(table, columns=table.columns[:-1], rows=[row[:-1] for row in rows]))
    return Section("Replay", blocks, settings=["fronts.replay"])


def simulator_annex(sources: Sources) -> Section:
    """One simulated front, the sweep, and the detectability."""
    stage = sources.get(STAGE)
    blocks: Blocks = []
    if simulation := sources.attempt(SIMULATION):
        blocks += [
            Heading("One front"),
            simulator.simulation_note(simulation),
            simulator.truth_table(simulation),
        ]
        blocks.append(tracks_chart(simulation.fronts, simulator.trial_focus(simulation)))
    if sweep := sources.attempt(SWEEP):
        blocks += [Heading("Sweep"), simulator.sweep_facts(sweep), simulator.sweep_table(sweep)]
    if chart := sources.attempt(DETECTABILITY):
        blocks += [
            Heading("Detectability"),
            simulator.DETECTABILITY_NOTE,
            simulator.detectability_chart(chart),
        ]
    lead = f"Simulated fronts over {stage.description}. Thresholds: {stage.thresholds.label}."
    if (simulation or sweep) and network_kind(sources.study) != "synthetic" and sources.get(FRONTS).events:
        blocks.insert(0, simulator.DISTURBED_NOTE)
    return Section(
        "Front simulator", [lead, *blocks], settings=["fronts.simulation", *(["front"] if simulation else [])]
    )
