"""What the user gets: availability, protection levels, and errors against their bounds."""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.charts.spec import (
    TIME,
    Axis,
    Bars,
    Chart,
    ColourScale,
    Heatmap,
    Line,
    Mark,
    Plot,
    Points,
    Polygon,
    Rule,
)
from ionodesk.figures.sbas.places import (
    LAT_COLUMN,
    LON_COLUMN,
    map_axes,
    metres,
    place_text,
    station_marks,
    with_gaps,
)
from ionodesk.sbas.availability import AvailabilityMap, median_level_m
from ionodesk.sbas.integrity import IntegrityCheck
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import K_GIVE, K_VERTICAL
from ionodesk.study.steps.sbas import Integrity

MAP_VIEWS = ("Availability", "Median VPL", "Median HPL")
User = tuple[int, int]


def percent(share: float) -> str:
    """Write a share as a percentage, rounded down so that a shortfall never shows as 100."""
    return f"{np.floor(share * 1000 + 1e-9) / 10:.1f} %"


def availability_map(
    result: AvailabilityMap, monitors: PiercePoints | None, user: User | None = None, view: str = MAP_VIEWS[0]
) -> Chart:
    """A cell for each user. A click reports (row, column)."""
    settings, half_deg = result.settings, result.spacing_deg / 2
    values = 100 * result.fraction
    scale = ColourScale("Availability", "%", (min(10 * float(values.min() // 10), 90), 100))
    if view != MAP_VIEWS[0]:
        level_m, limit_m = (
            (result.levels.vpl_m, settings.val_m)
            if view == MAP_VIEWS[1]
            else (result.levels.hpl_m, settings.hal_m)
        )
        values, scale = median_level_m(level_m), ColourScale(view, "m", (0, 2 * limit_m))
    x_edges, y_edges = (
        np.append(centres - half_deg, centres[-1] + half_deg) for centres in (result.lon_deg, result.lat_deg)
    )
    marks: list[Mark] = [
        Heatmap(x_edges, y_edges.clip(-90, 90), values, scale),
        *(station_marks(monitors, colour="danger") if monitors else []),
    ]
    if user:
        marks.append(
            Points(
                [result.lon_deg[user[1]]],
                [result.lat_deg[user[0]]],
                size=11,
                hollow=True,
                colour="danger",
                label="User",
            )
        )
    title = f"{view} with VAL {settings.val_m:g} m and HAL {settings.hal_m:g} m"
    return Chart(title, [Plot(*map_axes(y_edges, x_edges, 0.5), marks, frame="map")])


def level_history(result: AvailabilityMap, user: User) -> Chart:
    """One user's protection levels through time, with the shares of the ionosphere and of clock and orbit."""
    levels, settings = result.levels, result.settings
    time_s, vpl_m, vpl_ionosphere_m, clock_m, hpl_m, hpl_ionosphere_m = with_gaps(
        result.time_s,
        *(
            m[user]
            for m in (
                levels.vpl_m,
                levels.vpl_ionosphere_m,
                levels.vpl_clock_orbit_m,
                levels.hpl_m,
                levels.hpl_ionosphere_m,
            )
        ),
    )
    vertical = [
        Line(time_s, clock_m, label="Clock and orbit", colour=2),
        Line(time_s, vpl_ionosphere_m, label="Ionosphere", colour=1),
        Line(time_s, vpl_m, label="Whole", colour=0),
        Rule("y", settings.val_m, label="Alert limit", colour="danger"),
    ]
    horizontal = [
        Line(time_s, hpl_ionosphere_m, label="Ionosphere", colour=1),
        Line(time_s, hpl_m, label="Whole", colour=0),
        Rule("y", settings.hal_m, label="Alert limit", colour="danger"),
    ]
    name = place_text(result.lat_deg[user[0]], result.lon_deg[user[1]])
    return Chart(
        f"Protection levels at {name}",
        [
            Plot(TIME, Axis("VPL", "m", log=True), vertical, title=name),
            Plot(TIME, Axis("HPL", "m", log=True), horizontal),
        ],
    )


def availability_facts(result: AvailabilityMap, user: User, caveat: str = "") -> Facts:
    """The area and one user in a few figures."""
    vpl, ionosphere, hpl = (
        metres(float(median_level_m(level_m[user])), 1)
        for level_m in (result.levels.vpl_m, result.levels.vpl_ionosphere_m, result.levels.hpl_m)
    )
    service = "APV-I" if (result.settings.val_m, result.settings.hal_m) == (50, 40) else "Availability"
    items = [
        Fact(f"{service}, area mean", percent(result.over_area(result.fraction))),
        Fact("Area at 95 % or more", percent(result.over_area(result.fraction >= 0.95))),
        Fact(
            f"At {place_text(result.lat_deg[user[0]], result.lon_deg[user[1]])}",
            percent(result.fraction[user]),
        ),
        Fact("Median VPL there", vpl),
    ]
    note = f"There, the ionosphere alone gives a median VPL of {ionosphere}, and the median HPL is {hpl}."
    if np.isnan(median_level_m(result.levels.vpl_m[user])):
        note = "There, the grid gives no position for at least half of the time."
    return Facts(items, note, [caveat] if caveat else [])


def integrity_charts(check: IntegrityCheck) -> Chart:
    """The histogram of errors over their sigmas, and the Stanford-style plot. A click reports a row."""
    plots = [_histogram(check.error_m / check.sigma_m), _stanford(check)]
    return Chart("Errors at withheld stations against their bounds", plots, columns=2)


def _histogram(ratio: Floats) -> Plot:
    reach = max(np.ceil(np.abs(ratio).max()), 6.0)
    counts, edges = np.histogram(ratio, 96, (-reach, reach))
    filled, curve = np.flatnonzero(counts), np.linspace(-K_VERTICAL, K_VERTICAL, 200)
    expected = len(ratio) * (edges[1] - edges[0]) * np.exp(-(curve**2) / 2) / np.sqrt(2 * np.pi)
    marks = [
        Bars(edges[filled], edges[filled + 1], 0.0, counts[filled].astype(float), label="Errors"),
        Line(curve, np.where(expected > 0.3, expected, np.nan), colour="ink", label="Unit Gaussian"),
        *(Rule("x", side * K_VERTICAL, colour="danger", label="Bound") for side in (-1, 1)),
    ]
    return Plot(Axis("Error divided by σ UIVE"), Axis("Samples", log=True, include=[0.5]), marks)


def _stanford(check: IntegrityCheck) -> Plot:
    error_m, bound_m, over = np.abs(check.error_m), check.bound_m, check.exceedances
    # Bounds reach 73 m after a trip, and would leave no room for the small ones, which are those at risk.
    top_m = float(np.ceil(1.3 * max(error_m.max(), np.median(bound_m))))
    edges_m = np.linspace(0, top_m, 49)
    density = np.histogram2d(error_m, np.minimum(bound_m, top_m), (edges_m, edges_m))[0]
    x_m, y_m = (edges_m[index] + top_m / 96 for index in np.nonzero(density))
    scale = ColourScale("log10 of samples", range=(0, float(np.ceil(np.log10(density.max() + 1)))))
    marks: list[Mark] = [
        Polygon([0, top_m, top_m], [0, 0, top_m], colour="danger", label="Not bounded"),
        Points(x_m, y_m, symbol="square", values=np.log10(density[density > 0]), scale=scale),
    ]
    if len(over):
        tips, keys = [check.points.name(row) for row in over], over.tolist()
        marks.append(
            Points(error_m[over], bound_m[over], symbol="cross", colour="danger", keys=keys, tips=tips)
        )
    title = "Larger bounds lie in the top row" if bound_m.max() > top_m else ""
    x, y = (Axis(label, "m", range=(0, top_m)) for label in ("Vertical error", "Bound, 5.33 σ UIVE"))
    return Plot(x, y, marks, title=title)


def exceedance_table(check: IntegrityCheck) -> Table | str:
    """Every error beyond its bound, worst first. Its key is its row in the check."""
    points, rows, bound_m = check.points, check.exceedances, check.bound_m
    if not len(rows):
        return f"No error exceeds its bound. The largest reaches {100 * check.max_ratio:.0f} % of it."
    values = (points.lat_deg, points.lon_deg, check.error_m, bound_m, np.abs(check.error_m) / bound_m)
    columns = [
        Column("Epoch", format="time"),
        Column("User"),
        LAT_COLUMN,
        LON_COLUMN,
        Column("Error", "m", "+.2f"),
        Column("Bound", "m", ".2f"),
        Column("Ratio", "", ".2f"),
    ]
    cells = [
        (
            float(points.time_s[row]) if points.timed else None,
            points.name(row),
            *(float(column[row]) for column in values),
        )
        for row in rows
    ]
    return Table("Every exceedance of the bound", columns, cells, keys=rows.tolist())


def integrity_facts(integrity: Integrity) -> Facts:
    """The counts, and what they can and cannot show."""
    check, unseen = integrity.check, integrity.unseen
    over = len(check.exceedances)
    items = [
        Fact(
            "Exceedances",
            f"{over:,} of {len(check.points):,}",
            "danger" if over else "good" if len(unseen.points) else "ink",
        ),
        Fact("Largest error / bound", f"{check.max_ratio:.2f}"),
        Fact(f"Beyond {K_GIVE} σ", f"{100 * check.over_uive / len(check.points):.3f} %"),
    ]
    if integrity.has_table:
        items.insert(1, Fact("Without σ undersampled", f"{check.exceedances_without:,}"))
    caveats = ["The stations were withheld in turn."] if integrity.in_turn else []
    if check.uncorrected:
        caveats.append(f"Pierce points with no correction, which are not checked: {check.uncorrected:,}.")
    note = "GIVE has no threat table behind it."
    if integrity.has_table and len(unseen.points):
        note = (
            f"On days that the threat table never saw: {len(unseen.exceedances):,} exceedances in "
            f"{len(unseen.points):,} points, and {unseen.exceedances_without:,} without σ undersampled."
        )
    elif integrity.has_table:
        note = (
            "The threat table was made from these same days, so passing proves little. "
            "Leave some days out of the table."
        )
    return Facts(items, note, caveats)
