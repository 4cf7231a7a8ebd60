"""What a real broadcast gave: levels and outages at one place, availability over an area, and its bound."""

from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Cell, Column, Fact, Facts, Table
from ionodesk.charts.spec import TIME, Axis, Bars, Chart, Colour, Line, Mark, Plot, Points, Rule
from ionodesk.figures.sbas import user as shared
from ionodesk.figures.sbas.broadcast_grid import user_mark
from ionodesk.figures.sbas.places import metres, place_text, time_text, with_gaps
from ionodesk.figures.sbas.user import percent
from ionodesk.gnss.time import DAY_S
from ionodesk.sbas.availability import median_level_m
from ionodesk.sbas.broadcast.bound import BoundCheck
from ionodesk.sbas.broadcast.outages import ServiceRecord
from ionodesk.sbas.broadcast.rows import period_rows, satellite_rows
from ionodesk.sbas.broadcast.service import Period
from ionodesk.sbas.broadcast.settings import AlertLimits
from ionodesk.sbas.protection import ProtectionLevels
from ionodesk.study.steps.sbas_broadcast import AreaService, UserPlace, UserService

SERVICES = tuple(service.name for service in AlertLimits().services)
AREA_VIEWS = (*SERVICES, *shared.MAP_VIEWS[1:])


def service_facts(result: UserService) -> Facts:
    """Sum up one user's availability and levels."""
    levels, records = result.user.levels, result.user.records
    items = [
        *(Fact(f"{record.service.name} availability", percent(record.availability)) for record in records),
        Fact("Median VPL", metres(float(median_level_m(levels.vpl_m)), 1)),
        Fact("Median HPL", metres(float(median_level_m(levels.hpl_m)), 1)),
    ]
    note = f"This is what PRN {result.broadcast.prn} gave at {place_text(*result.place[:2])}"
    known = [
        f"{percent(record.availability_where_known)} for {record.service.name}"
        for record in records
        if record.availability_where_known > record.availability
    ]
    if known:
        note += f"; without the outages that the files cause, it is {' and '.join(known)}"
    return Facts(items, f"{note}.", result.caveats)


def period_table(result: UserService, period: Period) -> Table:
    """List the availability on each day or in each month. A row's key is its first epoch."""
    user = result.user
    columns = [Column(period.capitalize()), Column("Logged", "%", ".1f")]
    for record in user.records:
        columns += [Column(record.service.name + words, "%", ".2f") for words in ("", ", where known")]
    rows: list[list[Cell]] = []
    for name, _, *shares in (row.values() for row in period_rows(user, period)):
        # Rounded down, so that a shortfall never shows as 100.
        rows.append([name, *(np.floor(np.array(shares) * 1e4 + 1e-9) / 100).tolist()])
    keys = [user.time_s.item(epochs.start) for _, epochs in user.periods(period)]
    return Table(f"Availability by {period}, in GPS time", columns, rows, keys=keys)


def daily_chart(result: UserService) -> Chart:
    """Draw each day's availability, and the median and largest protection level."""
    user, days = result.user, [epochs for _, epochs in result.user.periods("day")]
    noon_s = np.array([(user.time_s[epochs.start] // DAY_S + 0.5) * DAY_S for epochs in days])
    shares: list[Mark] = []
    for index, record in enumerate(user.records):
        known = [100 * record.within(epochs).availability_where_known for epochs in days]
        shares.append(Points(noon_s, known, label=record.service.name, colour=index, size=7 - 2 * index))
    vpl_m = [user.levels.vpl_m[epochs] for epochs in days]
    levels: list[Mark] = [
        Points(noon_s, [np.fmax.reduce(day_m) for day_m in vpl_m], label="Largest", colour=3, size=5),
        Points(noon_s, [float(median_level_m(day_m)) for day_m in vpl_m], label="Median", colour=2, size=5),
        *(Rule("y", r.service.val_m, label=f"{r.service.name} limit", colour="muted") for r in user.records),
    ]
    plots = [
        Plot(TIME, Axis("Where known", "%", include=(99, 100)), shares),
        Plot(TIME, Axis("VPL", "m", log=True, include=(10, 100)), levels),
    ]
    return Chart(
        f"What PRN {result.broadcast.prn} gave on each day at {place_text(*result.place[:2])}",
        plots,
        columns=2,
    )


def shown_epochs(result: UserService, at_s: float | None) -> slice:
    """Choose the epochs that `service_history` draws."""
    user = result.user
    if not result.broadcast.is_long:
        return slice(None)
    days = [epochs for _, epochs in user.periods("day")]
    if at_s is not None:
        return next((day for day in reversed(days) if user.time_s[day.start] <= at_s), days[0])
    return min(
        days, key=lambda day: np.nan_to_num(user.records[-1].within(day).availability_where_known, nan=2)
    )


def _outage_bars(records: tuple[ServiceRecord, ...], time_s: Floats, step_s: float) -> Plot:
    marks: list[Mark] = []
    for row, record in enumerate(records):
        shown = [one for one in record.outages if one.end_s >= time_s[0] and one.start_s <= time_s[-1]]
        for of_the_data, label in ((False, "Outage"), (True, "Not known from the files")):
            if listed := [outage for outage in shown if outage.cause.of_the_data == of_the_data]:
                left = [max(one.start_s, time_s[0]) for one in listed]
                right = [min(one.end_s, time_s[-1]) + step_s for one in listed]
                colour: Colour = "muted" if of_the_data else "danger"
                marks.append(Bars(left, right, row - 0.35, row + 0.35, label=label, colour=colour))
    names = [record.service.name for record in records]
    return Plot(TIME, Axis(names=names, range=(-0.6, len(names) - 0.4)), marks, stretch=0.45)


def service_history(result: UserService, at_s: float | None = None) -> Chart:
    """Draw the protection levels against the alert limits, and the outages of each service.

    Of a long log it draws the day that is nearest to a time; with none, the day of the lowest availability.
    """
    user, rows = result.user, shown_epochs(result, at_s)
    levels = ProtectionLevels(*(level_m[rows] for level_m in vars(user.levels).values()))
    time_s, vpl_m, ionosphere_m, clock_m, hpl_m = with_gaps(
        user.time_s[rows], levels.vpl_m, levels.vpl_ionosphere_m, levels.vpl_clock_orbit_m, levels.hpl_m
    )
    apv, lpv = (record.service for record in result.user.records)
    vertical = [
        Line(time_s, clock_m, label="Clock and orbit alone", colour=2),
        Line(time_s, ionosphere_m, label="Ionosphere alone", colour=1),
        Line(time_s, vpl_m, label="Protection level", colour=0),
        Rule("y", lpv.val_m, label=f"{lpv.name} limit", colour="ink"),
        Rule("y", apv.val_m, label=f"{apv.name} limit", colour="danger"),
    ]
    horizontal = [
        Line(time_s, hpl_m, label="Protection level", colour=0),
        Rule("y", lpv.hal_m, label=f"{lpv.name} limit", colour="ink"),
        Rule("y", apv.hal_m, label=f"{apv.name} limit", colour="danger"),
    ]
    plots = [
        Plot(TIME, Axis("VPL", "m", log=True, include=(10, 100)), vertical),
        Plot(TIME, Axis("HPL", "m", log=True, include=(10, 100)), horizontal, stretch=0.8),
        _outage_bars(result.user.records, user.time_s[rows], user.step_s),
    ]
    return Chart(f"What PRN {result.broadcast.prn} gave at {place_text(*result.place[:2])}", plots)


def outage_table(result: UserService) -> Table | str:
    """Every outage in order of time. Its key is its service and its start."""
    outages = sorted(
        (one for record in result.user.records for one in record.outages), key=lambda one: one.start_s
    )
    if not outages:
        return "Both services were available at every epoch."
    return Table(
        "Every outage, and why it happened",
        [
            Column("Service"),
            Column("From", format="time"),
            Column("Epochs"),
            Column("Cause"),
            Column("Detail"),
        ],
        [(one.service, one.start_s, one.epochs, one.cause.value, one.detail) for one in outages],
        keys=[(one.service, one.start_s) for one in outages],
        tones=["muted" if one.cause.of_the_data else "ink" for one in outages],
    )


def cause_table(result: UserService) -> Table | str:
    """The share of the time that each cause took from each service."""
    counts = [dict(record.epochs_by_cause) for record in result.user.records]
    causes = dict.fromkeys(cause for each in counts for cause in each)
    if not causes:
        return "Both services were available at every epoch."
    rows = [
        [cause.value, *(100 * each.get(cause, 0) / len(result.user.time_s) for each in counts)]
        for cause in causes
    ]
    columns = [Column("Cause"), *(Column(record.service.name, "%", ".1f") for record in result.user.records)]
    return Table("The share of the time that was lost, by cause", columns, rows)


def satellite_table(result: UserService, time_s: float | None) -> Table | str:
    """The satellites in view at the epoch nearest to a time; with none, at that of the largest VPL."""
    epochs_s, vpl_m = result.user.time_s, result.user.levels.vpl_m
    epoch = np.nan_to_num(vpl_m).argmax() if time_s is None else np.abs(epochs_s - time_s).argmin()
    time_s = epochs_s.item(epoch)
    geo = result.broadcast.day(time_s, ignore_type_0=result.receiver.ignore_type_0)
    listed = list(satellite_rows(geo, result.sky, time_s, result.place, result.receiver))
    columns = {
        "satellite": Column("Satellite"),
        "status": Column("State"),
        "elevation_deg": Column("Elevation", "deg", ".1f"),
        "slant_delay_m": Column("Slant delay", "m", ".2f"),
        "sigma_uire_m": Column("σ UIRE", "m", ".2f"),
        "sigma_flt_m": Column("σ flt", "m", ".2f"),
        "udrei": Column("UDREI"),
        "delta_udre": Column("δ UDRE", "", ".2f"),
        "fast_m": Column("Fast correction", "m", ".2f"),
        "iode": Column("IODE"),
    }
    return Table(
        f"The satellites in view, {time_text(time_s)}",
        [Column("Epoch", format="clock"), *columns.values()],
        [[time_s, *(row[name] for name in columns)] for row in listed],
        keys=[row["satellite"] for row in listed],
        tones=["ink" if row["status"] == "used" else "muted" for row in listed],
    )


def area_map(result: AreaService, user: UserPlace, view: str = SERVICES[0]) -> Chart:
    """Map one of `AREA_VIEWS`, and mark the user on it."""
    by_name = {service.name: users for service, users in result.by_service.items()}
    users = by_name.get(view, by_name[SERVICES[0]])
    chart = shared.availability_map(users, None, None, shared.MAP_VIEWS[0] if view in by_name else view)
    (plot,) = chart.plots
    title = f"{view} from PRN {result.broadcast.prn}"
    if view in by_name:
        title += f" (HAL {users.settings.hal_m:g} m, VAL {users.settings.val_m:g} m)"
    return Chart(title, [replace(plot, marks=[*plot.marks, user_mark(user)], title=title)])


def area_facts(result: AreaService) -> Facts:
    """The area's service in a few figures."""
    items = []
    for service, users in result.by_service.items():
        items.append(Fact(f"{service.name}, area mean", percent(users.over_area(users.fraction))))
        items.append(
            Fact(f"{service.name}, area at 95 % or more", percent(users.over_area(users.fraction >= 0.95)))
        )
    return Facts(items, caveats=result.caveats)


def bound_facts(bound: BoundCheck) -> Facts:
    """Whether the broadcast bound held."""
    check, certain = bound.check, int(bound.certain.sum())
    doubtful = len(check.exceedances) - certain + int(bound.close.sum())
    items = [
        Fact("Certain exceedances", f"{certain:,}", "danger" if certain else "ink" if doubtful else "good"),
        Fact("Cannot be decided", f"{doubtful:,}", "warning" if doubtful else "ink"),
        Fact("Largest error / bound", f"{check.max_ratio:.2f}"),
        Fact("Our own σ, median", metres(float(np.median(check.points.sigma_m)))),
    ]
    unchecked = [f"Pierce points with no correction, which are not checked: {check.uncorrected:,}."]
    return Facts(items, bound.conclusion, [bound.caveat, *(unchecked if check.uncorrected else [])])


def bound_charts(bound: BoundCheck) -> Chart:
    """The histogram and the Stanford-style plot. A click reports a row."""
    return replace(
        shared.integrity_charts(bound.check), title="Our calibrated delays against the broadcast bound"
    )


def bound_table(bound: BoundCheck) -> Table | str:
    """Every exceedance, with our own sigma and what it shows. Its key is its row in the check."""
    table = shared.exceedance_table(bound.check)
    if isinstance(table, str):
        return table
    rows = [
        (*cells, bound.check.points.sigma_m.item(row), bound.verdict_of(row))
        for cells, row in zip(table.rows, bound.check.exceedances, strict=True)
    ]
    return replace(table, columns=[*table.columns, Column("Our σ", "m", ".2f"), Column("Verdict")], rows=rows)
