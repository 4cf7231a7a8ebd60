"""The report's chapters on thresholds, fronts, the replay and the front simulator."""

from collections.abc import Sequence
from dataclasses import replace

from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import lost_verdicts, verdicts_of
from ionodesk.fronts.threshold_curve import elevation_bin
from ionodesk.report.content import Content, Fact, Heading
from ionodesk.report.figures.fronts import estimation, evidence, replay, simulator, thresholds
from ionodesk.report.figures.fronts import events as tables
from ionodesk.report.figures.fronts.focus import focus_on
from ionodesk.report.figures.fronts.maps import front_map
from ionodesk.report.figures.fronts.tracks import tracks_chart
from ionodesk.report.section import Section, Sources
from ionodesk.stats.overbound import TAIL_START
from ionodesk.study.steps.fronts import CATALOGUE, FRONTS, THRESHOLDS
from ionodesk.study.steps.replay import REPLAY
from ionodesk.study.steps.simulation import DETECTABILITY, SIMULATION, STAGE, SWEEP, network_kind

Blocks = list[Heading | Content]

_MOST_CURVES = 3
_MOST_LISTED = 40
_DEFAULT = (
    "A default threshold allows a nominal vertical rate, times the obliquity squared, on top of the "
    "station's noise. It rests on no quiet days, so its false alert probability is not established."
)
_FRONTS = (
    "Lags between stations give a front's speed and direction by weighted least squares (Mayer et al. 2009; "
    "Caamano et al. 2021). Slopes are slant, at L1, per km on the shell at 350 km. Direction is where the "
    "front goes, clockwise from north. Ranges cover timing noise, geometry, and the disagreement between "
    "stations and between methods. A warning is a disturbance whose velocity the stations cannot give."
)
_REPLAY = (
    "The data were passed, one epoch at a time, through a monitor after Caamano et al. (2021). It calls each "
    "satellite quiet, with the largest gradient that could go undetected; estimated, with an overbounded "
    "slope; or in warning, when the threat model holds. Shares are of the satellite-epochs that were covered."
)


def sections(sources: Sources) -> list[Section]:
    """A chapter for each part that was run."""
    made = (_thresholds(sources), _fronts(sources), _replay(sources), _simulator(sources))
    return [section for section in made if section]


def _thresholds(sources: Sources) -> Section | None:
    if not sources.study.files("data", "quiet") or (found := sources.if_run(THRESHOLDS)) is None:
        return None
    blocks: Blocks = [
        f"Thresholds on the slant L1 rate are {found.label}. In each elevation bin the threshold is the size "
        "of the mean plus a multiple of an inflated sigma, for a false alert probability of "
        f"{found.false_alert_probability:g} a sample (Caamano et al. 2021). The inflation is the least that "
        f"bounds both tails of the quiet samples beyond a tail probability of {TAIL_START:g}.",
        *[_DEFAULT] * bool(found.default_stations),
        thresholds.network_chart(found),
        thresholds.station_table(found),
    ]
    quiet = [curves[0] for curves in found.curves.values() if curves[0].source == "quiet days"]
    blocks += [thresholds.threshold_chart(found, curve) for curve in quiet[:_MOST_CURVES]]
    middle = int(elevation_bin(30.0))
    if curve := next(
        (each for each in quiet if each.samples[middle] and not sources.study.fronts.saved_thresholds), None
    ):
        blocks.append(thresholds.overbound_chart(found, curve, middle))
    return Section("Thresholds", blocks, settings=["fronts.thresholds"])


def _fronts(sources: Sources) -> Section | None:
    part = sources.study.fronts
    fronts = sources.if_run(FRONTS) if sources.study.files("data") else None
    if fronts is None and not (part.verdicts or part.imported):
        return None
    catalogue = sources.get(CATALOGUE) if part.verdicts or part.imported else ()
    events = fronts.events if fronts else ()
    verdicts = list(zip(events, verdicts_of(events, part.verdicts), strict=True))
    verdicts += [(verdict.event, verdict) for verdict in lost_verdicts(events, part.verdicts)]
    rejected = [
        event.replace(note=each.note) for event, each in verdicts if each and each.decision == "rejected"
    ]
    undecided = [event for event, each in verdicts if each is None or each.decision == "undecided"]
    accepted = [event for event in catalogue if event.origin != "imported"]
    blocks: Blocks = [_FRONTS]
    if fronts:
        counts = f"Accepted: {len(accepted)}. Rejected: {len(rejected)}. Undecided: {len(undecided)}."
        blocks.append(f"{tables.tally(fronts)} {counts}")
    if catalogue:
        blocks += [Heading("Catalogue"), tables.printed_table("Catalogue of fronts", catalogue)]
    for event in accepted:
        blocks += _accepted(event, fronts)
    if rejected:
        blocks += [Heading("Rejected events"), tables.reasons_table("Rejected events", rejected)]
    if undecided and fronts:
        blocks += _undecided(undecided, fronts, plotted=not accepted)
    slopes_mm_km = [event.slope_mm_km for event in catalogue if event.slope_mm_km is not None]
    summary = [Fact("Events found", str(len(events)))] * bool(fronts) + [
        Fact("In the catalogue", str(len(catalogue)))
    ]
    summary += [Fact("Steepest of them", f"{max(slopes_mm_km):.0f} mm/km")] if slopes_mm_km else []
    if undecided:  # No threat model holds them, however steep.
        open_mm_km = [event.slope_mm_km for event in undecided if event.slope_mm_km is not None]
        steepest = f", up to {max(open_mm_km):.0f} mm/km" if open_mm_km else ""
        summary.append(Fact("Undecided", f"{len(undecided)}{steepest}", "warning"))
    if fronts and (defaults := fronts.thresholds.default_stations):
        summary.append(
            Fact("Default thresholds", f"{len(defaults)} of {len(fronts.stations)} stations", "warning")
        )
    synthetic = any(event.synthetic for event, _ in verdicts)
    return Section("Fronts", blocks, summary, ["fronts.estimation"] * bool(fronts), synthetic)


def _accepted(event: Event, fronts: Fronts | None) -> Blocks:
    blocks: Blocks = [Heading(f"Accepted: {event.label}"), tables.event_facts(event)]
    blocks += [f"Note: {event.note}"] * bool(event.note)
    analysis = fronts and next(
        (each for each in fronts.analyses if each.event == event.replace(note="")), None
    )
    if not (fronts and analysis):
        return [*blocks, "Its data are not loaded. It stands as it was measured when it was accepted."]
    focus = focus_on(fronts, event)
    blocks += [evidence.witnesses(analysis), tracks_chart(fronts, focus), front_map(fronts, focus)]
    blocks += [evidence.evidence_chart(focus), evidence.evidence_table(analysis)]
    if analysis.measurement.estimate:
        blocks += [estimation.method_facts(analysis), estimation.crossing_table(analysis)]
    return blocks


def _undecided(events: Sequence[Event], fronts: Fronts, *, plotted: bool) -> Blocks:
    strongest = sorted(events, key=lambda event: -abs(event.peak_rate_mm_s or 0.0))[:_MOST_LISTED]
    some = f" These are the {len(strongest)} with the largest rates, of {len(events)}." * (
        len(events) > _MOST_LISTED
    )
    listed = [event for event in events if event in strongest]
    measured = [event for event in listed if event.status == "estimated"]
    warnings = [event for event in listed if event.status != "estimated"]
    blocks: Blocks = [
        Heading("Undecided events"),
        f"They are not in the catalogue, and no threat model rests on them.{some}",
    ]
    blocks += [tables.printed_table("Undecided estimates", measured)] if measured else []
    blocks += [tables.reasons_table("Undecided warnings", warnings)] if warnings else []
    return [*blocks, tracks_chart(fronts, focus_on(fronts, strongest[0]))] if plotted else blocks


def _replay(sources: Sources) -> Section | None:
    if not sources.study.files("data") or (replayed := sources.if_run(REPLAY)) is None:
        return None
    blocks: Blocks = [_REPLAY, replay.replay_facts(replayed), replay.states_chart(replayed)]
    if replayed.episodes:
        table = replay.episode_table(replayed)
        # The reasons are too long for a page, and a storm may bring thousands of alerts.
        rows = sorted(table.rows, key=lambda row: row[3] is None)[:_MOST_LISTED]
        blocks += [f"These are {len(rows)} of the {len(table.rows)} alerts, the estimates first."] * (
            len(table.rows) > len(rows)
        )
        blocks.append(replace(table, columns=table.columns[:-1], rows=[row[:-1] for row in rows]))
    return Section("Replay", blocks, settings=["fronts.replay"])


def _simulator(sources: Sources) -> Section | None:
    blocks: Blocks = []
    if simulation := sources.if_run(SIMULATION):
        blocks += [
            Heading("One front"),
            simulator.simulation_note(simulation),
            simulator.truth_table(simulation),
        ]
        blocks.append(tracks_chart(simulation.fronts, simulator.trial_focus(simulation)))
    if sweep := sources.if_run(SWEEP):
        blocks += [Heading("Sweep"), simulator.sweep_facts(sweep), simulator.sweep_table(sweep)]
    if chart := sources.if_run(DETECTABILITY):
        blocks += [
            Heading("Detectability"),
            simulator.DETECTABILITY_NOTE,
            simulator.detectability_chart(chart),
        ]
    if not blocks:
        return None
    stage = sources.get(STAGE)
    lead = f"Simulated fronts over {stage.description}. Thresholds: {stage.thresholds.label}."
    if (simulation or sweep) and network_kind(sources.study) != "synthetic" and sources.get(FRONTS).events:
        blocks.insert(0, simulator.DISTURBED_NOTE)
    return Section(
        "Front simulator", [lead, *blocks], settings=["fronts.simulation", *["front"] * bool(simulation)]
    )
