"""The grid at one epoch, one grid point through time, and the two estimators side by side."""

from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.charts.content import Column, Fact, Facts, Table, Tone
from ionodesk.charts.spec import TIME, Axis, Chart, ColourScale, Line, Mark, Plot, Points
from ionodesk.figures.sbas.places import (
    LAT_COLUMN,
    LON_COLUMN,
    map_axes,
    metres,
    place_text,
    station_marks,
    time_text,
    with_gaps,
)
from ionodesk.sbas.bands import Place
from ionodesk.sbas.comparison import EstimatorComparison
from ionodesk.sbas.give import TRIPPED, r_irreg
from ionodesk.sbas.grid import Grid, GridFits
from ionodesk.study.steps.sbas import SimulatedGrid
from ionodesk.wording import counted

_TONES: dict[str, Tone] = {"monitored": "ink", "irregular": "danger"}


def epoch_near(fits: GridFits, time_s: float | None) -> int:
    """The epoch nearest to a time; with none, that of the largest delay at the central grid point."""
    if time_s is not None:
        return int(np.abs(fits.time_s - time_s).argmin())
    return int(np.nan_to_num(fits.delay_m[:, central_point(fits)], nan=-np.inf).argmax())


def central_point(fits: GridFits, place: Place | None = None) -> int:
    """The index of a grid point; if it has none, of the one that the pierce points surround best."""
    if place is not None and (index := int(fits.igps.index(*place))) >= 0:
        return index
    return int(np.nan_to_num(fits.rcm, nan=1.0).mean(axis=0).argmin())


def _places(fits: GridFits) -> list[Place]:
    return list(
        zip(fits.igps.lat_deg.astype(int).tolist(), fits.igps.lon_deg.astype(int).tolist(), strict=True)
    )


def grid_maps(
    broadcast: SimulatedGrid,
    time_s: float | None = None,
    removed: tuple[Place, ...] = (),
    chosen: Place | None = None,
    satellite: str = "",
) -> Chart:
    """Grid delays with the pierce points, and GIVE. A click on a grid point reports its place."""
    grid, fits, monitors = broadcast.grid, broadcast.grid.fits, broadcast.network.monitors
    epoch, places = epoch_near(fits, time_s), _places(fits)
    pierce = monitors.at(fits.time_s[epoch])
    # From the measurements and over all epochs, so that colours keep their meaning as time moves.
    low_m, high_m = np.percentile(monitors.delay_m[:: len(monitors) // 100_000 + 1], (0.5, 99.5))
    delay_scale = ColourScale("Delay", "m", (float(np.floor(low_m)), float(np.ceil(high_m))))

    def nodes(which: Bools, **style: Any) -> Points:
        rows = np.flatnonzero(which).tolist()
        tips, keys = [_tip(grid, epoch, row) for row in rows], [places[row] for row in rows]
        return Points(fits.igps.lon_deg[rows], fits.igps.lat_deg[rows], tips=tips, keys=keys, **style)

    def coloured(which: Bools, values: Floats, scale: ColourScale, size: float = 13) -> Points:
        return nodes(which, symbol="square", size=size, values=values[epoch, which], scale=scale)

    monitored = grid.monitored[epoch]
    irregular = fits.tripped[epoch]
    widest = monitored & ~irregular & (grid.givei[epoch] == TRIPPED)
    both = [*station_marks(monitors), *_mask_marks(removed, chosen)]
    tips = [f"{pierce.name(row)} {pierce.delay_m[row]:.2f} m".strip() for row in range(len(pierce))]
    marked = pierce.take(np.array([name == satellite != "" for name in pierce.satellites])[pierce.satellite])
    delays = [
        coloured(monitored, fits.delay_m, delay_scale),
        coloured(~monitored & fits.fitted[epoch], fits.delay_m, delay_scale, size=7),
        Points(pierce.lon_deg, pierce.lat_deg, size=7.5, colour="ink", label="Pierce point"),
        Points(pierce.lon_deg, pierce.lat_deg, size=6, values=pierce.delay_m, scale=delay_scale, tips=tips),
        Points(marked.lon_deg, marked.lat_deg, size=12, hollow=True, colour="danger", label=satellite),
    ]
    gives = [
        coloured(monitored & ~irregular & ~widest, grid.give_m, ColourScale("GIVE", "m", (0, 15))),
        nodes(widest, symbol="square", size=11, colour="warning", hollow=True, label="45 m"),
        nodes(irregular, symbol="cross", size=10, colour="danger", label="Irregular"),
        nodes(
            ~monitored & ~irregular,
            symbol="square",
            size=5,
            hollow=True,
            colour="muted",
            label="Not monitored",
        ),
    ]
    x, y = map_axes(fits.igps.lat_deg, fits.igps.lon_deg, 2.5)
    titles = time_text(fits.time_s[epoch]) if monitors.timed else "", ""
    plots = [
        Plot(x, y, [mark for mark in (*marks, *both) if len(mark.x)], title=title, frame="map")
        for title, marks in zip(titles, (delays, gives), strict=True)
    ]
    return Chart("SBAS grid delays and GIVE", plots, columns=2)


def _mask_marks(removed: tuple[Place, ...], chosen: Place | None) -> list[Points]:
    lats, lons = [place[0] for place in removed], [place[1] for place in removed]
    tips = [f"{place_text(*place)}: out of the mask" for place in removed]
    marks = [
        Points(lons, lats, symbol="cross", colour="muted", keys=removed, tips=tips, label="Out of the mask")
    ]
    if chosen:
        marks.append(Points([chosen[1]], [chosen[0]], symbol="square", size=19, hollow=True, colour="accent"))
    return marks


def _tip(grid: Grid, epoch: int, igp: int) -> str:
    fits = grid.fits
    text = f"{place_text(fits.igps.lat_deg[igp], fits.igps.lon_deg[igp])}: {grid.status(epoch, igp)}"
    if grid.monitored[epoch, igp]:
        text += f", {fits.delay_m[epoch, igp]:.2f} m, GIVE {grid.give_m[epoch, igp]:g} m"
    return text


def point_history(grid: Grid, place: Place | None = None) -> Chart | str:
    """One grid point's delay and GIVE through time."""
    fits, igp = grid.fits, central_point(grid.fits, place)
    if len(fits.time_s) < 2:
        return "The data have only one epoch."
    give_m, tripped = np.where(grid.monitored[:, igp], grid.give_m[:, igp], np.nan), fits.tripped[:, igp]
    time_s, delay_m, broadcast_m = with_gaps(fits.time_s, fits.delay_m[:, igp], give_m)
    marks: list[Mark] = [
        Line(time_s, broadcast_m, label="GIVE", colour=1, steps=True),
        Line(time_s, delay_m, label="Vertical delay", colour=0),
    ]
    if tripped.any():
        marks.append(
            Points(
                fits.time_s[tripped], fits.delay_m[tripped, igp], size=3, colour="danger", label="Irregular"
            )
        )
    name = place_text(fits.igps.lat_deg[igp], fits.igps.lon_deg[igp])
    return Chart(
        f"The grid point {name}", [Plot(TIME, Axis("Delay, GIVE", "m", include=[0]), marks, title=name)]
    )


def grid_table(broadcast: SimulatedGrid, time_s: float | None = None, chosen: Place | None = None) -> Table:
    """Every fit of one epoch, with the terms of its GIVE."""
    grid, fits = broadcast.grid, broadcast.grid.fits
    epoch, places = epoch_near(fits, time_s), _places(fits)
    values = {
        LAT_COLUMN: fits.igps.lat_deg,
        LON_COLUMN: fits.igps.lon_deg,
        Column("Points"): fits.points[epoch],
        Column("Radius", "km", ".0f"): fits.radius_km[epoch],
        Column("RCM", "", ".2f"): fits.rcm[epoch],
        Column("Delay", "m", ".3f"): fits.delay_m[epoch],
        Column("χ²", "", ".1f"): fits.chi_square[epoch],
        Column("R irreg", "", ".2f"): r_irreg(fits.points[epoch], fits.settings),
        Column("σ IGP", "m", ".2f"): np.sqrt(fits.variance_m2[epoch]),
        Column("σ unders.", "m", ".2f"): np.broadcast_to(grid.sigma_undersampled_m, fits.rcm.shape)[epoch],
        Column("GIVE", "m", ".1f"): grid.give_m[epoch],
        Column("GIVEI"): grid.givei[epoch],
    }
    igps = np.flatnonzero(fits.fitted[epoch]).tolist()
    rows = [[*(column[igp].item() for column in values.values()), grid.status(epoch, igp)] for igp in igps]
    return Table(
        f"The grid, {time_text(fits.time_s[epoch], broadcast.network.monitors.timed)}",
        [*values, Column("State")],
        rows,
        keys=[places[igp] for igp in igps],
        tones=[_TONES.get(row[-1], "muted") for row in rows],
        selected=chosen,
    )


def grid_facts(broadcast: SimulatedGrid) -> Facts:
    """The network and the grid in a few figures."""
    grid, fits, network = broadcast.grid, broadcast.grid.fits, broadcast.network
    monitors, monitored = network.monitors.present, grid.monitored
    note = f"The grid has {counted(len(fits.time_s), 'epoch')}"
    if monitors[0]:
        note += (
            f", from {counted(len(monitors), 'monitor station')}, with {len(network.users.present)} as users"
        )
    items = [
        Fact("Mean number of monitored points", f"{monitored.sum(axis=1).mean():.0f} of {len(fits.igps)}"),
        Fact(
            "Median GIVE", metres(float(np.median(grid.give_m[monitored])) if monitored.any() else np.nan, 1)
        ),
        Fact("Fits that fail the chi-square test", f"{100 * fits.tripped[fits.fitted].mean():.1f} %"),
        Fact("σ rate", metres(grid.sigma_rate_m or np.nan), "ink" if grid.sigma_rate_m else "warning"),
    ]
    return Facts(items, f"{note}.", [broadcast.caveat] if broadcast.caveat else [])


def comparison_table(comparison: EstimatorComparison) -> Table:
    """Compare the planar fit with kriging on the same data."""
    columns = [
        Column("Estimator"),
        Column("Fits that fail the chi-square test", "%", ".1f"),
        Column("Median GIVE", "m", ".1f"),
        Column("Withheld points"),
        Column("RMS error", "m", ".3f"),
        Column("Largest error", "m", ".2f"),
        Column("Errors beyond the bound"),
    ]
    rows = [
        (
            one.estimator,
            100 * one.tripped,
            one.median_give_m,
            one.samples,
            one.rms_error_m,
            one.max_error_m,
            one.exceedances,
        )
        for one in comparison.merits
    ]
    return Table("The planar fit and kriging on the same data, with no threat terms", columns, rows)


def comparison_maps(comparison: EstimatorComparison, time_s: float | None = None) -> Chart | str:
    """Kriging less the planar fit at one epoch, in delay and in the sigma of GIVE."""
    planar, kriging = comparison.planar, comparison.kriging
    epoch = epoch_near(planar, time_s)
    fitted, (x, y) = planar.fitted[epoch], map_axes(planar.igps.lat_deg, planar.igps.lon_deg, 2.5)
    if not fitted.any():
        return "No grid point has a fit at this epoch."
    differences_m = {
        "Delay": kriging.delay_m[epoch] - planar.delay_m[epoch],
        "σ GIVE": Grid(kriging).sigma_give_m[epoch] - Grid(planar).sigma_give_m[epoch],
    }
    plots = []
    for name, difference_m in differences_m.items():
        shown_m = difference_m[fitted]
        reach_m = max(float(np.percentile(np.abs(shown_m), 90)), 0.01)
        points = Points(
            planar.igps.lon_deg[fitted],
            planar.igps.lat_deg[fitted],
            symbol="square",
            size=13,
            values=shown_m,
            scale=ColourScale(name, "m", (-reach_m, reach_m), diverging=True),
            tips=[f"{m:+.2f} m" for m in shown_m],
        )
        plots.append(Plot(x, y, [points], title="Kriging minus planar fit", frame="map"))
    return Chart("Kriging against the planar fit", plots, columns=2)
