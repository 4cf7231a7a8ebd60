"""A real broadcast's grid at one time, one of its points through time, and the logs behind it."""

from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.charts.spec import TIME, Axis, Chart, ColourScale, Line, Mark, Plot, Points
from ionodesk.figures.sbas.places import (
    LAT_COLUMN,
    LON_COLUMN,
    map_axes,
    metres,
    place_text,
    time_text,
    with_gaps,
)
from ionodesk.formats.sbas_frames import skips_text
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.sbas.bands import GridPoints, Place
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.rows import message_rows, received_rows
from ionodesk.sbas.give import TRIPPED, indicated_give_m
from ionodesk.sbas.grid import Grid
from ionodesk.sbas.interpolation import PointStatus, UserGrid
from ionodesk.study.steps.sbas_broadcast import UserPlace, type_0_caveat

_GIVE_SCALE = ColourScale("GIVE", "m", (0, 15))
_STYLES: dict[PointStatus, dict[str, Any]] = {
    PointStatus.NOT_MONITORED: {"symbol": "square", "size": 4, "hollow": True, "colour": "muted"},
    PointStatus.TIMED_OUT: {"symbol": "circle", "size": 4, "colour": "warning"},
    PointStatus.DO_NOT_USE: {"symbol": "cross", "size": 7, "colour": "danger"},
}
_TYPES = {
    0: "Do not use for safety",
    1: "Satellite mask",
    **dict.fromkeys((2, 3, 4, 5), "Fast corrections"),
    6: "Integrity",
    7: "Degradation of fast corrections",
    10: "Degradation parameters",
    18: "Grid mask",
    24: "Fast and long-term corrections",
    25: "Long-term corrections",
    26: "Ionospheric delays",
    27: "Service regions",
    28: "Clock and orbit covariance",
    63: "Empty",
}
_MOST_SAMPLES = 3000


def shown_time_s(geo: Geo, time_s: float | None) -> float:
    """The time within the log that is nearest to one; with none, that of the largest mean delay."""
    if time_s is None:
        usual = geo.require_grid().usual
        monitored = usual.status == PointStatus.MONITORED
        counts = monitored.sum(axis=1)
        mean_m = np.where(monitored, usual.delay_m, 0).sum(axis=1) / np.maximum(counts, 1)
        time_s = usual.time_s.item(np.where(counts >= 0.9 * counts.max(), mean_m, -1).argmax())
    return geo.sessions.nearest_s(time_s)


def _label(status: PointStatus) -> str:
    return "Missing or timed out" if status == PointStatus.TIMED_OUT else status.words.capitalize()


def _delay_scale(geo: Geo) -> ColourScale:
    """Scale the delays over the whole log, so that colours keep their meaning as time moves."""
    usual = geo.grid.usual
    delays_m = np.append(usual.delay_m[usual.status == PointStatus.MONITORED], 1.0)
    return ColourScale("Delay", "m", (0, float(np.ceil(np.percentile(delays_m, 99.5)))))


def _layers(
    grid: UserGrid, epoch: int, give_m: Floats, scale: ColourScale, size: float
) -> list[list[Points]]:
    """The marks of a map of delays, and of one of GIVE."""
    igps, status, delay_m = grid.igps, grid.status[epoch], grid.delay_m[epoch]
    monitored, widest = status == PointStatus.MONITORED, give_m == indicated_give_m(np.array(TRIPPED))

    def nodes(which: Bools, **style: Any) -> Points:
        rows = np.flatnonzero(which)
        keys = [(int(igps.lat_deg[row]), int(igps.lon_deg[row])) for row in rows]
        states = [
            f"{delay_m[row]:.2f} m, GIVE {give_m[row]:g} m"
            if monitored[row]
            else PointStatus(status[row]).words
            for row in rows
        ]
        tips = [f"{place_text(*key)}: {state}" for key, state in zip(keys, states, strict=True)]
        return Points(igps.lon_deg[rows], igps.lat_deg[rows], tips=tips, keys=keys, **style)

    others = [nodes(status == each, label=_label(each), **style) for each, style in _STYLES.items()]
    bounded = monitored & ~widest
    return [
        [nodes(monitored, symbol="square", size=size, values=delay_m[monitored], scale=scale), *others],
        [
            nodes(bounded, symbol="square", size=size, values=give_m[bounded], scale=_GIVE_SCALE),
            nodes(
                monitored & widest,
                symbol="square",
                size=size - 2,
                colour="warning",
                hollow=True,
                label="45 m",
            ),
            *others,
        ],
    ]


def _maps(title: str, igps: GridPoints, layers: dict[str, list[Points]], overlay: list[Points]) -> Chart:
    x, y = map_axes(igps.lat_deg, igps.lon_deg, 2.5)
    plots = [
        Plot(x, y, [mark for mark in (*marks, *overlay) if len(mark.x)], title=name, frame="map")
        for name, marks in layers.items()
    ]
    return Chart(title, plots, columns=2)


def _size(igps: GridPoints) -> float:
    """Squares that do not hide each other in a wide grid."""
    return float(np.clip(170 / max(len(np.unique(igps.lon_deg)), len(np.unique(igps.lat_deg))), 5, 13))


def user_mark(user: UserPlace) -> Points:
    """The user on a map."""
    return Points(
        [user.lon_deg], [user.lat_deg], symbol="triangle", size=9, colour="ink", label="User", fit=False
    )


def _overlay(user: UserPlace, chosen: Place | None) -> list[Points]:
    frame = (
        [Points([chosen[1]], [chosen[0]], symbol="square", size=18, hollow=True, colour="accent")]
        if chosen
        else []
    )
    return [user_mark(user), *frame]


def broadcast_maps(geo: Geo, time_s: float | None, user: UserPlace, chosen: Place | None = None) -> Chart:
    """The broadcast delays and GIVE. A click on a grid point reports its place."""
    time_s = shown_time_s(geo, time_s)
    grid = geo.grid_as_logged(time_s)
    delays, gives = _layers(grid, 0, indicated_give_m(grid.givei[0]), _delay_scale(geo), _size(grid.igps))
    layers = {f"Delay, {time_text(time_s)}": delays, "GIVE": gives}
    return _maps(f"The grid that PRN {geo.prn} broadcast", grid.igps, layers, _overlay(user, chosen))


def _own_epoch(geo: Geo, own: Grid, time_s: float | None) -> int | None:
    """The epoch of our own grid that lies within the log and is nearest to a time."""
    epochs_s = own.fits.time_s
    shared = np.flatnonzero(np.isfinite(geo.hearing.since_s(epochs_s)))
    return int(shared[np.abs(epochs_s[shared] - shown_time_s(geo, time_s)).argmin()]) if len(shared) else None


def side_by_side(
    geo: Geo,
    own: Grid,
    time_s: float | None,
    user: UserPlace,
    chosen: Place | None = None,
    *,
    give: bool = False,
) -> Chart | str:
    """The broadcast grid and our own at one of our epochs, in the same colours."""
    if (epoch := _own_epoch(geo, own, time_s)) is None:
        return f"Our own grid has no epoch within the log, which runs from {geo.sessions.text}."
    time_s = own.fits.time_s.item(epoch)
    grid, style = geo.grid_as_logged(time_s), (_delay_scale(geo), _size(geo.grid.igps))
    layers = {
        f"PRN {geo.prn}, {time_text(time_s)}": _layers(grid, 0, indicated_give_m(grid.givei[0]), *style)[
            give
        ],
        "Our own grid": _layers(own.for_user, epoch, own.give_m[epoch], *style)[give],
    }
    title = f"{'GIVE' if give else 'Delays'} of the broadcast grid and of our own"
    return _maps(title, grid.igps, layers, _overlay(user, chosen))


def broadcast_history(
    geo: Geo, user: UserPlace, place: Place | None = None, own: Grid | None = None
) -> Chart:
    """One grid point through the log; by default, the monitored one nearest to the user."""
    history = geo.require_grid()
    if place is None or place not in history.places:
        igps = geo.monitored_igps
        nearest = igps.nearest(user.lat_deg, user.lon_deg)
        place = int(igps.lat_deg[nearest]), int(igps.lon_deg[nearest])
    time_s = geo.sessions.spread_epochs_s(_MOST_SAMPLES, 5)
    grid, index = history.at(time_s), history.places.index(place)
    status = grid.status[:, index]
    values_m = np.where(status == 0, [grid.delay_m[:, index], indicated_give_m(grid.givei[:, index])], np.nan)
    line_s, delay_m, give_m = with_gaps(time_s, *values_m)
    marks: list[Mark] = [
        Line(line_s, give_m, label="GIVE", colour=1, steps=True),
        Line(line_s, delay_m, label="Vertical delay", colour=0, steps=True),
    ]
    for each, style in _STYLES.items():
        if (found := status == each).any():
            label = _label(each)
            marks.append(
                Points(time_s[found], np.zeros(found.sum()), size=3, colour=style["colour"], label=label)
            )
    if own and (igp := int(own.fits.igps.index(*place))) >= 0:
        own_m = np.where(own.monitored[:, igp], [own.fits.delay_m[:, igp], own.give_m[:, igp]], np.nan)
        line_s, delay_m, give_m = with_gaps(own.fits.time_s, *own_m)
        marks.append(Line(line_s, give_m, label="Our GIVE", colour=1, dashed=True, steps=True, fit=False))
        marks.append(Line(line_s, delay_m, label="Our delay", colour=0, dashed=True, fit=False))
    name, y = place_text(*place), Axis("Delay, GIVE", "m", include=[0])
    return Chart(f"The broadcast grid point {name}", [Plot(TIME, y, marks, title=name)])


def received_table(geo: Geo, time_s: float | None, chosen: Place | None = None) -> Table | str:
    """Every grid point that has been received by a time."""
    time_s = shown_time_s(geo, time_s)
    if not (listed := list(received_rows(geo, time_s))):
        return "No grid delay has been received by this time."
    columns = {
        "lat_deg": LAT_COLUMN,
        "lon_deg": LON_COLUMN,
        "delay_m": Column("Delay", "m", ".3f"),
        "givei": Column("GIVEI"),
        "give_m": Column("GIVE", "m", ".1f"),
        "sigma_m": Column("σ, degraded", "m", ".2f"),
        "age_s": Column("Age", "s", ".0f"),
        "band": Column("Band"),
        "iodi": Column("IODI"),
        "status": Column("State"),
    }
    usable = [row["status"] == PointStatus.MONITORED.words for row in listed]
    return Table(
        f"The broadcast grid, {time_text(time_s)}",
        list(columns.values()),
        [[row[name] for name in columns] for row in listed],
        keys=[(row["lat_deg"], row["lon_deg"]) for row in listed],
        tones=["ink" if each else "muted" for each in usable],
        selected=chosen,
    )


def geo_facts(broadcast: Broadcast) -> Facts:
    """Sum up one GEO's log and grid."""
    sessions, history = broadcast.sessions, broadcast.day().grid
    items = [
        Fact("GEO", f"PRN {broadcast.prn}", "danger" if broadcast.type_0_count else "ink"),
        Fact("Missing messages", f"{sessions.missing:,} of {sessions.seconds:,}"),
    ]
    if not history.fault:
        usual = history.usual
        monitored = usual.status == PointStatus.MONITORED
        gives_m = indicated_give_m(usual.givei[monitored])
        items += [
            Fact("Monitored points, median", f"{np.median(monitored.sum(axis=1)):.0f} of {len(usual.igps)}"),
            Fact("Median GIVE", metres(float(np.median(gives_m)) if len(gives_m) else np.nan, 1)),
        ]
    caveats = [type_0_caveat(broadcast)] if broadcast.type_0_count else []
    if broadcast.is_long:
        caveats.append("The medians are those of the day with the largest mean delay.")
    return Facts(items, f"The log runs from {sessions.text.replace('T', ' ')}.", caveats)


def log_table(log: LogShelf) -> Table:
    """How each file was read."""
    checks = {0: "not in the log", 6: "first 6 bits checked", 24: "checked"}
    rows = [
        (Path(one.name).name, one.format, one.messages, one.tags, checks.get(one.crc_bits, "partly checked"))
        for one in log.accounts
    ]
    labels = ("File", "Format", "Messages", "Its time tags mark the", "CRC")
    return Table("The logs of SBAS messages", [Column(label) for label in labels], rows)


def skips_sentence(log: LogShelf) -> str:
    """What was left out of the logs."""
    return f"Skipped: {skips_text(log.skipped)}." if skips_text(log.skipped) else "No frame was skipped."


def message_table(log: LogShelf, only: int | None = None) -> Table:
    """Count each type of message, with a column for each GEO, or only for one."""
    prns = log.prns if only is None else [only]
    counts = {(row["type"], row["prn"]): row["count"] for row in message_rows(log, only)}
    rows = [
        [kind, _TYPES.get(kind, "Not used here"), *(counts.get((kind, prn), 0) for prn in prns)]
        for kind in sorted({kind for kind, _ in counts})
    ]
    columns = [Column("Type"), Column("Content"), *(Column(f"PRN {prn}") for prn in prns)]
    return Table("The messages by type", columns, rows)
