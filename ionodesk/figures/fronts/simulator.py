"""The front simulator's results: truth beside estimate, error sweeps, and detectability."""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone
from ionodesk.charts.spec import (
    Axis,
    Chart,
    Colour,
    ColourScale,
    Heatmap,
    Line,
    Mark,
    Plot,
    Points,
    Rule,
)
from ionodesk.figures.fronts.events import QUANTITIES
from ionodesk.figures.fronts.focus import Focus, focus_on
from ionodesk.fronts.detectability import Detectability
from ionodesk.fronts.episodes.episode import BASES
from ionodesk.fronts.event import PARAMETERS
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_trials import OUTCOMES, FieldOutcome, FieldSimulation, FieldTrial
from ionodesk.simulation.front_sweep import FrontSweep
from ionodesk.simulation.front_truth import Simulation

DETECTABILITY_NOTE = (
    "Above a curve, every station detects a front whichever way it goes, on all satellites above that "
    "elevation. To the left of a curve a pierce point can keep pace with the front, and no slope is "
    "certain to be detected."
)
DISTURBED_NOTE = (
    "The loaded data hold events of their own. "
    "Where a simulated front meets one, the two are measured as one and "
    "the errors mean nothing. Load quiet data, or choose a synthetic network."
)
_FIELD_TONES: dict[FieldOutcome, Tone] = {
    "held": "ink",
    "lower bound": "ink",
    "outside": "danger",
    "missed": "warning",
    "mixed": "muted",
}
_PUBLISHED_WORST = dict(zip(PARAMETERS, (174.2, 20.3, 139.7, 11.0), strict=True))
"""The largest errors in Caamano (2021), Table 4."""


def trial_focus(simulation: Simulation | FieldSimulation, trial: int | None = None) -> Focus:
    """Focus on one crossing; by default on the satellite that the front was aimed at."""
    if trial is None or not 0 <= trial < len(simulation.trials):
        trial = aimed_trial(simulation)
    if trial is None:
        return focus_on(simulation.fronts, satellite=simulation.laid.aim.satellite)
    chosen = simulation.trials[trial]
    found = chosen.episode if isinstance(chosen, FieldTrial) else chosen.event
    return focus_on(simulation.fronts, found, chosen.truth.satellite)


def aimed_trial(simulation: Simulation | FieldSimulation) -> int | None:
    """The crossing that the front was aimed at, if it took place."""
    if isinstance(simulation, FieldSimulation):
        satellites = [trial.truth.satellite for trial in simulation.trials]
        return next(
            (index for index, name in enumerate(satellites) if name == simulation.laid.aim.satellite), None
        )
    aim = simulation.laid.aim
    apart_s = {
        index: abs((trial.truth.start_s + trial.truth.end_s) / 2 - aim.time_s)
        for index, trial in enumerate(simulation.trials)
        if trial.truth.satellite == aim.satellite
    }
    return min(apart_s, key=apart_s.__getitem__, default=None)


def truth_table(simulation: Simulation | FieldSimulation, chosen: int | None = None) -> Table | str:
    """Each crossing's true parameters, with the estimate beside each."""
    if not simulation.trials:
        return "The front crossed no pierce point within the data."
    if isinstance(simulation, FieldSimulation):
        return field_table(simulation, chosen)
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for trial in simulation.trials:
        truth, measured = trial.truth, trial.outcome == "estimated"
        pairs = [getattr(each, name, None) for name in PARAMETERS for each in (truth, trial.event)]
        held = ("holds the truth" if trial.all_held else "misses the truth") if measured else ""
        in_part = "" if truth.whole else ", seen in part"
        outcome = f"range {held}" if measured else trial.outcome + in_part
        rows.append([truth.satellite, truth.start_s, truth.elevation_deg, *pairs, outcome])
        tones.append(
            ("ink" if trial.all_held else "danger") if measured else "warning" if truth.whole else "muted"
        )
    columns = [Column("Satellite"), Column("Start", format="clock"), Column("Elevation", "deg", ".0f")]
    for label, unit in QUANTITIES.values():
        columns += [Column(label.split()[-1].capitalize(), unit, ".1f"), Column("Found", unit, ".1f")]
    return Table("True and estimated values", [*columns, Column("Outcome")], rows, (), tones, chosen)


def field_table(simulation: FieldSimulation, chosen: int | None = None) -> Table:
    """Each satellite's steepest slope and its drift, with the episode's beside them."""
    rows: list[list[Cell]] = []
    for trial in simulation.trials:
        truth, episode = trial.truth, trial.episode
        rows.append(
            [
                truth.satellite, truth.time_s, truth.elevation_deg,
                truth.slope_mm_km, trial.slope_mm_km, *trial.range_mm_km,
                truth.speed_m_s, episode.speed_m_s if episode else None,
                BASES[episode.basis] if episode else None, OUTCOMES[trial.outcome],
            ]
        )  # fmt: skip
    columns = [Column("Satellite"), Column("Steepest at", format="clock"), Column("Elevation", "deg", ".0f")]
    columns += [
        Column(label, "mm/km", ".0f") for label in ("True slope", "Found", "Lower bound", "Upper bound")
    ]
    columns += [
        Column("True speed", "m/s", ".0f"),
        Column("Found", "m/s", ".0f"),
        Column("Basis"),
        Column("Outcome"),
    ]
    tones = [_FIELD_TONES[trial.outcome] for trial in simulation.trials]
    return Table("Steepest slant slope over 5 km beside its episode", columns, rows, (), tones, chosen)


def profile_chart(field: DriftingField) -> Chart:
    """The field across its walls, before it is bent or stirred."""
    profile = field.profile
    behind, depth_km = Axis("Distance behind the steepest part", "km"), profile.depth_m / 1000
    plots = [
        Plot(behind, Axis("Vertical delay", "m"), [Line(depth_km, profile.delay_m)]),
        Plot(behind, Axis("Slope over 5 km", "mm/km", include=[0]), [Line(depth_km, profile.slope_mm_km)]),
    ]
    return Chart("Profile of the field", plots)


def _field_note(simulation: FieldSimulation) -> str:
    count, trials = simulation.count, simulation.trials
    if not trials:
        return f"{simulation.laid.description}. It crossed no pierce point within the data."
    said = [
        f"{simulation.laid.description}.",
        f"Of {len(trials)} satellites that met it, the episode's range holds the steepest slope on "
        f"{count('held')} and misses it on {count('outside')}.",
    ]
    if count("lower bound"):
        said.append(f"On {count('lower bound')} there is only a lower bound, which holds.")
    if missed := [trial.truth.slope_mm_km for trial in trials if trial.outcome == "missed"]:
        said.append(f"On {len(missed)} the steepest slope, up to {max(missed):.0f} mm/km, is in no episode.")
    if count("mixed"):
        said.append(
            f"On {count('mixed')} the data were already disturbed, so the two cannot be compared. "
            "Choose another time, or a synthetic network."
        )
    return " ".join(said)


def simulation_note(simulation: Simulation | FieldSimulation) -> str:
    """Describe the simulated front, and count the outcomes of its crossings."""
    if isinstance(simulation, FieldSimulation):
        return _field_note(simulation)
    whole = [trial.outcome for trial in simulation.trials if trial.truth.whole]
    others = len(simulation.other_events)
    return (
        f"{simulation.laid.description}. Whole crossings: {whole.count('estimated')} estimated, "
        f"{whole.count('warning')} not measurable, {whole.count('missed')} missed."
        + (f" Events that are not from this front: {others}." if others else "")
    )


def sweep_table(sweep: FrontSweep) -> Table:
    """Caamano's Table 4: mean, largest positive and largest negative error, with the counts beside them."""
    rows: list[list[Cell]] = []
    for row in sweep.rows:
        errors = [
            f"{each.mean:.1f} / {each.largest_positive:.1f} / {each.largest_negative:.1f}" if each else None
            for each in map(row.errors, PARAMETERS)
        ]
        counts = [row.count("estimated"), row.held, row.count("warning"), row.count("missed"), row.incomplete]
        rows.append([QUANTITIES[row.swept][0].split()[-1].capitalize(), *errors, *counts])
    columns = [Column("Swept"), *(Column(label, unit) for label, unit in QUANTITIES.values())]
    columns += map(Column, ("Estimated", "In range", "Warnings", "Missed", "Incomplete"))
    return Table("Errors: mean / largest positive / largest negative", columns, rows)


def sweep_facts(sweep: FrontSweep) -> Facts:
    """The worst errors, beside the paper's."""
    items = [
        Fact(
            f"Worst {label.lower()} error",
            "none" if (worst := sweep.worst(name)) is None else f"{worst:.1f} {unit}",
        )
        for name, (label, unit) in QUANTITIES.items()
    ]
    published = ", ".join(f"{_PUBLISHED_WORST[name]:g} {unit}" for name, (_, unit) in QUANTITIES.items())
    held = "Nothing was estimated."
    if sweep.held_share is not None:
        held = f"All four ranges hold the truth in {100 * sweep.held_share:.1f} % of the estimates."
    return Facts(items, f"{held} Caamano (2021), Table 4, on their own network: {published}.")


def sweep_chart(sweep: FrontSweep, parameter: str) -> Chart:
    """The error in one parameter against each of the swept ones."""
    label, unit = QUANTITIES[parameter]
    kinds: tuple[tuple[bool, Colour, str], ...] = (
        (True, 0, "Range holds the truth"),
        (False, "danger", "Range misses the truth"),
    )
    plots = []
    for row in sweep.rows:
        marks: list[Mark] = [Rule("y", 0.0, colour="muted")]
        for holds, colour, name in kinds:
            pairs = [
                (value, error)
                for value, trial in zip(row.values, row.trials, strict=True)
                if (error := trial.error(parameter)) is not None and trial.holds(parameter) == holds
            ]
            if pairs:
                values, errors = np.array(pairs).T
                marks.append(Points(values, errors, size=4, colour=colour, label=name))
        swept, swept_unit = QUANTITIES[row.swept]
        plots.append(Plot(Axis(swept.replace("Slant", "Vertical"), swept_unit), Axis("Error", unit), marks))
    return Chart(f"Error in {label.lower()} over the sweeps", plots, columns=2)


def detectability_chart(chart: Detectability, *, shares: bool = False) -> Chart:
    """Caamano's Figure 7: the least rate that each front makes, and the slopes sure to be detected."""
    x_edges, y_edges = _edges(chart.speed_m_s), _edges(chart.slope_mm_km)
    values, scale = chart.least_rate_mm_s, ColourScale("Minimum rate", "mm/s")
    if shares:
        values, scale = 100 * chart.detected_share, ColourScale("Detected", "%", (0, 100))
    marks: list[Mark] = [Heatmap(x_edges, y_edges, values, scale)]
    for colour, (least_deg, curve) in zip((5, 1, 3, 4), chart.sure_slope_mm_km.items(), strict=False):
        label = f"Always detected above {least_deg:g}°" if least_deg else "Always detected on all satellites"
        marks.append(Line(chart.speed_m_s, curve, colour=colour, bold=True, label=label, fit=False))
    return Chart("Detectability", [Plot(Axis("Speed", "m/s"), Axis("Slant slope", "mm/km"), marks)])


def _edges(centres: Floats) -> Floats:
    half = (centres[1] - centres[0]) / 2
    return np.append(centres - half, centres[-1] + half)
