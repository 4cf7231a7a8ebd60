"""Figures of a threat model swept, in the range domain and in the position domain."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np

from ionodesk.approach.crossing import SkyMap, WorstPosition
from ionodesk.approach.detection import CASE_NAMES, CASES, Case
from ionodesk.approach.position import PositionSweep
from ionodesk.approach.sweep import ApproachSweep, WorstFront
from ionodesk.arrays import Floats
from ionodesk.charts.content import Column, Table
from ionodesk.charts.spec import TIME, Axis, Chart, ColourScale, Heatmap, Line, Mark, Plot, Points
from ionodesk.figures.approach import CASE_COLOURS, case_lines, direction_words
from ionodesk.threat.front import Front

_SPEED = Axis("Front speed", "m/s")
_FRONT_COLUMNS = (
    Column("Error", "m", ".2f"),
    Column("Slope", "mm/km", ".1f"),
    Column("Width", "km", ".2f"),
    Column("Speed", "m/s", ".5g"),
    Column("Direction", "deg"),
    Column("Elevation", "deg"),
)
_CELLS = 36


def sweep_words(sweep: ApproachSweep) -> str:
    """What the errors of a sweep are, and what they rest on."""
    search, model = sweep.searches[0], sweep.model
    elevations_deg = [each.space.elevation_deg for each in sweep.searches]
    seen = (
        f"at {elevations_deg[0]:g} deg of elevation" if len(elevations_deg) == 1 else "at the worst elevation"
    )
    if model.vertical and elevations_deg == [90]:
        seen = "at the zenith (lower satellites see up to three times these slopes)"
    way = "in any direction" if search.direction_deg is None else direction_words(search.direction_deg)
    words = (
        f"Range errors under {model.name}, {seen}, {search.approach.distance_km:g} km from the station, with "
        f"{search.detection.description}. Fronts go {way}; direction 0 is from behind."
    )
    return " ".join([words, *model.caveats])


def worst_table(sweep: ApproachSweep) -> Table:
    """The worst front of each monitoring case (Luo's Table 5). A row's key is its case and front."""
    return Table(
        f"Worst fronts of {sweep.model.name}",
        [Column("Monitors"), *_FRONT_COLUMNS],
        [(CASE_NAMES[case], *astuple(sweep.worst[case])) for case in CASES],
        keys=[(case, sweep.worst[case]) for case in CASES],
    )


def speed_table(sweep: ApproachSweep, case: Case) -> Table:
    """The worst front at each speed (Luo's Tables 2 to 4). A row's key is its case and front."""
    order = (3, 0, 1, 2, 4, 5)
    return Table(
        f"Worst front at each speed: {CASE_NAMES[case].lower()}",
        [_FRONT_COLUMNS[index] for index in order],
        [[astuple(front)[index] for index in order] for front in sweep.by_speed[case]],
        keys=[(case, front) for front in sweep.by_speed[case]],
    )


def sweep_by_speed(sweep: ApproachSweep) -> Chart:
    """The worst range error against speed (Luo's Figure 30). A point's key is its case and front."""
    marks: list[Mark] = []
    for case in CASES:
        fronts = sorted(
            {*sweep.by_speed[case], sweep.worst[case]}, key=lambda front: (front.speed_m_s, front.error_m)
        )
        marks += _dotted(
            case, [(f.speed_m_s, f.error_m) for f in fronts], [(case, front) for front in fronts]
        )
    y = Axis("Worst range error", "m", include=(0,))
    return Chart(f"Worst range error of {sweep.model.name} against speed", [Plot(_SPEED, y, marks)])


def _dotted(
    case: Case, points: Sequence[tuple[float, float]], keys: Sequence[tuple[Case, WorstFront]] = ()
) -> list[Mark]:
    x, y = np.array(points).T
    colour = CASE_COLOURS[case]
    return [
        Line(x, y, colour=colour, label=CASE_NAMES[case], dashed=case in ("air", "both")),
        Points(x, y, colour=colour, size=9 - 1.5 * CASES.index(case), keys=keys),
    ]


def map_speed_m_s(sweep: ApproachSweep, front: Front) -> float:
    """The front's speed, held within the model."""
    return min(max(front.speed_m_s, sweep.model.min_speed_m_s), sweep.model.max_speed_m_s)


def _map_values(sweep: ApproachSweep, speed_m_s: float) -> tuple[Floats, Floats]:
    """The slopes and the widths at which the maps are evaluated."""
    spaces, model = [search.space for search in sweep.searches], sweep.model
    steepest = max(float(space.steepest_mm_km(model.min_width_km, speed_m_s)) for space in spaces)
    least = min(max(spaces[0].least_slope_mm_km(), steepest / _CELLS), steepest)
    slopes = np.unique(np.linspace(least, steepest, _CELLS))
    return slopes, np.unique(np.linspace(model.min_width_km, model.max_width_km, _CELLS))


def _edges(centres: Floats, lone_half: float) -> Floats:
    half = np.diff(centres).min() / 2 if len(centres) > 1 else lone_half
    return np.append(centres - half, centres[-1] + half)


def front_of_cell(
    sweep: ApproachSweep, case: Case, speed_m_s: float, row: int, column: int
) -> WorstFront | None:
    """The front behind a cell of `slope_width_maps`; None outside the model."""
    slopes, widths = _map_values(sweep, speed_m_s)
    values = sweep.fronts_at(case, speed_m_s, slopes[row : row + 1], widths[column : column + 1])
    return WorstFront(*values.ravel().tolist()) if values.size and np.isfinite(values).all() else None


def slope_width_maps(sweep: ApproachSweep, speed_m_s: float, marked: Front | None = None) -> Chart:
    """The worst error over slope and width at one speed, for each case (Luo's Figures 18, 25 and 27)."""
    slopes, widths = _map_values(sweep, speed_m_s)
    errors_m = {case: sweep.fronts_at(case, speed_m_s, slopes, widths)[..., 0] for case in CASES}
    scale = ColourScale("Worst error", "m", range=(0, max(float(np.nanmax(errors_m["none"])), 0.01)))
    plots = []
    for case in CASES:
        marks: list[Mark] = [Heatmap(_edges(widths, 0.5), _edges(slopes, 0.5), errors_m[case], scale)]
        if marked:
            at = ([marked.width_km], [marked.slope_mm_km])
            marks.append(
                Points(*at, symbol="cross", size=10, colour="danger", fit=False, label="Edited front")
            )
        title = f"{CASE_NAMES[case]}, {speed_m_s:g} m/s"
        plots.append(Plot(Axis("Width", "km"), Axis("Slope", "mm/km"), marks, title=title))
    return Chart(
        f"Worst range error over slope and width. Hatched cells lie outside {sweep.model.name}",
        plots,
        columns=2,
    )


def sky_chart(sky_map: SkyMap, case: Case) -> Chart:
    """One front's vertical error against time and its position (Luo's Figure 32)."""
    # Times that were left out, such as the day between two nights, become columns of no data.
    step_s = np.diff(sky_map.times_s).min() if len(sky_map.times_s) > 1 else 600.0
    bounds_s = np.unique(np.add.outer(sky_map.times_s, (-step_s / 2, step_s / 2)).round(3))
    values_m = np.full((len(sky_map.edges_km) - 1, len(bounds_s) - 1), np.nan)
    values_m[:, np.searchsorted(bounds_s, sky_map.times_s) - 1] = sky_map.error_m[case]
    worst = sky_map.worst[case]
    scale = ColourScale("Vertical error", "m", range=(0, max(worst.error_m, 0.01)))
    marks: list[Mark] = [Heatmap(bounds_s, sky_map.edges_km, values_m, scale)]
    if worst.time_s is not None and worst.edge_km is not None:
        name = f"Worst: {worst.error_m:.1f} m, {worst.satellite}"
        marks.append(
            Points([worst.time_s], [worst.edge_km], size=13, hollow=True, colour="danger", label=name)
        )
    title = f"{CASE_NAMES[case]}; vertical slope {sky_map.vertical_slope_mm_km:.0f} mm/km"
    y = Axis("Front past the zenith", "km")
    return Chart(
        "Vertical error of the edited front against time and its position",
        [Plot(TIME, y, marks, title=title)],
    )


def position_table(worst: Mapping[Case, WorstPosition], title: str) -> Table:
    """The largest vertical error of each case, and where it arises."""
    columns = [
        Column("Monitors"),
        Column("Vertical error", "m", ".1f"),
        Column("GPS time", format="clock"),
        Column("Satellite"),
        Column("Elevation", "deg", ".0f"),
        Column("S_vert", format=".2f"),
        Column("Slant slope", "mm/km", ".0f"),
        Column("Width", "km", ".1f"),
        Column("Speed", "m/s"),
    ]
    rows = [
        (
            CASE_NAMES[case],
            w.error_m,
            w.time_s,
            w.satellite,
            w.elevation_deg,
            w.s_vert,
            w.slope_mm_km,
            w.width_km,
            w.speed_m_s,
        )
        for case, w in worst.items()
    ]
    return Table(title, columns, rows)


def position_words(sweep: PositionSweep) -> str:
    """Say which fronts and geometries a sweep in the position domain covered."""
    words = (
        f"The fronts of {sweep.model.name} go {direction_words(sweep.direction_deg)} across "
        f"{sweep.geometries} satellite geometries, with {sweep.detection.description}. "
        "All satellites in view are used; Screening deals with their subsets."
    )
    return " ".join([words, *sweep.model.caveats])


def position_by_speed(sweep: PositionSweep) -> Chart:
    """The worst vertical error against speed (Luo's Figure 34)."""
    marks: list[Mark] = []
    for case in CASES:
        points = {
            (speed, row.error_m) for speed, row in zip(sweep.speeds_m_s, sweep.by_speed[case], strict=True)
        }
        if (worst := sweep.worst[case]).speed_m_s is not None:
            points.add((worst.speed_m_s, worst.error_m))
        marks += _dotted(case, sorted(points))
    y = Axis("Worst vertical error", "m", include=(0,))
    return Chart(f"Worst vertical error of {sweep.model.name} against speed", [Plot(_SPEED, y, marks)])


def exceedance_chart(sweep: PositionSweep) -> Chart:
    """The share of all fronts, skies and positions that reach each vertical error (Luo's Figure 35)."""
    shares = {case: np.where(share > 0, share, np.nan) for case, share in sweep.exceedance.items()}
    plot = Plot(
        Axis("Vertical error", "m"),
        Axis("Share of cases that reach the error", log=True),
        case_lines(sweep.levels_m, shares),
    )
    return Chart(f"Exceedance of vertical error over the fronts of {sweep.model.name}", [plot])
