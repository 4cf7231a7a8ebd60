"""When it is disturbed: maps of local hour against the month, the solar flux or Kp, and their summary."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.content import Column, Content, Fact, Facts, Table
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.hours.activity import DISTURBED_TECU_MIN, MOST_LOST, NOT_AN_AIRCRAFT
from ionodesk.hours.histograms import ROTI_BINS, S4_BINS, ratio
from ionodesk.hours.local_time import HOUR_S, clock, local_s
from ionodesk.hours.sums import MONTHS, STRONG_S4, HourSums, Rows, disturbed_share
from ionodesk.hours.windows import ALL_MONTHS, months_text
from ionodesk.study.steps.hourly import Hourly
from ionodesk.wording import counted, listed

_LOCAL_TIME = spec.Axis("Local mean solar time", "h", range=(0, 24))
STEEPEST = "Steepest episode"
_OFTEN = 0.05
"""An hour or a month is called disturbed from this share of its time."""


class HourMeasure(NamedTuple):
    """What a map can show."""

    unit: str
    of: Callable[[HourSums], Floats]
    least_top: float
    """The colours reach at least this far, so that a calm archive is never painted as a disturbed one."""
    caveat: str = ""


def _if_examined(sums: HourSums, values: Floats | float) -> Floats:
    return np.where(sums.examined_h > 0, values, np.nan)


def _lost_together(least: int) -> HourMeasure:
    return HourMeasure(
        "% of the time", lambda sums: 100 * sums.lost_together_share(least), 5.0, NOT_AN_AIRCRAFT
    )


HOUR_MEASURES = {
    "Disturbed": HourMeasure("% of the time", lambda sums: 100 * sums.disturbed_share, 50.0),
    "Examined": HourMeasure("satellite-hours", lambda sums: _if_examined(sums, sums.examined_h), 1.0),
    "Median ROTI": HourMeasure("TECU/min", lambda sums: sums.roti_tecu_min, 2 * DISTURBED_TECU_MIN),
    "Lost lock": HourMeasure("% of the time", lambda sums: 100 * sums.lost_share, 10.0, NOT_AN_AIRCRAFT),
    STEEPEST: HourMeasure(
        "mm/km", lambda sums: _if_examined(sums, 0.0), 400.0,
        "A slope with ≥ has no upper bound. Its colour shows what a front that stands still would need.",
    ),
    "Median S4": HourMeasure("", lambda sums: sums.median_s4, STRONG_S4),
    f"S4 above {STRONG_S4:g}": HourMeasure("% of the time", lambda sums: 100 * sums.strong_s4_share, 20.0),
    **{f"{count} or more lost together": _lost_together(count) for count in (1, 2, 3, 4)},
}  # fmt: skip
AGAINST: dict[str, Callable[[Hourly], HourSums]] = {
    "Month": lambda hourly: hourly.months,
    "Solar flux": lambda hourly: hourly.flux,
    "Kp": lambda hourly: hourly.kp,
}


@dataclass(frozen=True)
class PlacedEpisode:
    """An episode, with the longitude of the station whose local time places it on a map."""

    event: Event
    lon_deg: float


def placed_episodes(events: Iterable[Event], hourly: Hourly) -> list[PlacedEpisode]:
    """Pick the episodes that one of these stations saw."""
    seen = ((event, [name for name in event.stations if name in hourly.stations]) for event in events)
    return [PlacedEpisode(event, hourly.stations[names[0]]) for event, names in seen if names]


def hour_map(
    hourly: Hourly,
    measure: str = "Disturbed",
    against: str = "Month",
    episodes: Iterable[PlacedEpisode] = (),
    overlay: Sequence[spec.Mark] = (),
) -> Content:
    """Draw one measure by local hour. A cell without data is hatched."""
    sums, (unit, value_of, least_top, caveat) = AGAINST[against](hourly), HOUR_MEASURES[measure]
    if not sums.has_data:
        if hourly.months.has_data:
            return "No day of these stations has this index. Add a file of indices to the archive."
        return "No station has data here."
    values = value_of(sums)
    texts = _add_slopes(values, sums, episodes) if measure == STEEPEST else []
    if "S4" in measure and not sums.s4.any():
        return "There is no S4 here. Add ISMR files, each with a name that begins with its station."
    scale = spec.ColourScale(measure, unit, (0, float(np.fmax.reduce(values, axis=None, initial=least_top))))
    plot = cell_plot(sums.rows, values, scale, overlay, texts)
    return spec.Chart(
        f"{measure}, by local hour and {against if against == 'Kp' else against.lower()}",
        [plot],
        caveats=[caveat] if caveat else [],
    )


def cell_plot(
    rows: Rows,
    values: Floats,
    scale: spec.ColourScale,
    overlay: Sequence[spec.Mark] = (),
    texts: Sequence[Sequence[str]] = (),
) -> spec.Plot:
    """Draw values [row, local hour] as coloured cells, under other marks."""
    edges, pad = np.arange(-0.5, len(rows.names)), 0.2 if overlay else 0.0  # Room for a handle on the rim.
    y_axis = spec.Axis(
        "" if rows is MONTHS else rows.title, names=rows.names, range=(edges[0] - pad, edges[-1] + pad)
    )
    return spec.Plot(
        _LOCAL_TIME, y_axis, [spec.Heatmap(np.arange(25.0), edges, values, scale, texts=texts), *overlay]
    )


def _add_slopes(values: Floats, sums: HourSums, episodes: Iterable[PlacedEpisode]) -> list[list[str]]:
    """Raise each cell to the steepest slope that was seen in it, and give the texts of the cells."""
    texts = [[""] * 24 for _ in sums.rows.names]
    for placed in sorted(episodes, key=lambda each: each.event.slope_mm_km or 0.0):
        event = placed.event
        time_s = getattr(event, "steepest_time", None) or event.peak_time or event.start
        if event.slope_mm_km is not None and (row := sums.rows.of(to_date(time_s))) is not None:
            hour = int(local_s(time_s, placed.lon_deg) % DAY_S // HOUR_S)
            is_open = texts[row][hour].startswith("≥") or not event.bounded
            texts[row][hour] = f"{'≥' if is_open else ''}{event.slope_mm_km:.0f}"
            # A low bound alone would paint a bubble as calm.
            shown_mm_km = event.slope_mm_km if event.bounded else event.possible_slope_mm_km or 0.0
            values[row, hour] = np.fmax(values[row, hour], shown_mm_km)
    return texts


def hours_facts(hourly: Hourly) -> Facts:
    """Say in which hours and months the stations were disturbed, and how much of the year they cover."""
    sums = hourly.months
    shares, examined = sums.disturbed_share, sums.roti.sum(axis=-1) > 0
    often = np.nan_to_num(shares) >= _OFTEN
    months = [month for month in ALL_MONTHS if often[month - 1].any()]
    seen = [month for month in ALL_MONTHS if examined[month - 1].any()]
    level = f"above {DISTURBED_TECU_MIN:g} TECU/min for {100 * _OFTEN:g} % of the time or more"
    if not seen:
        said = "These stations have no ROTI, so nothing is known about their hours."
    else:
        said = (
            f"The ROTI is {level} in those hours." if months else f"In no examined hour is the ROTI {level}."
        )
    if seen and not examined.all():
        unseen = set(ALL_MONTHS) - set(seen)
        said += f" Nothing was examined {months_text(unseen) if unseen else 'in some hours'}."
    hours = season = "none" if seen else "unknown"
    if months:
        hours, season = _hours_text((often.sum(axis=0) > 0).tolist()), months_text(months, short=True)
    facts = [
        Fact("Disturbed hours", hours, "warning" if months else "ink"),
        Fact("Disturbed months", season),
        Fact("Examined", f"{counted(hourly.days, 'day')}, {counted(len(hourly.stations), 'station')}"),
        Fact(
            "Cells with data", f"{examined.sum()} of {examined.size}", "ink" if examined.all() else "warning"
        ),
    ]
    return Facts(facts, said)


def _hours_text(chosen: Sequence[bool]) -> str:
    if all(chosen):
        return "all"
    starts = [hour for hour in range(24) if chosen[hour] and not chosen[hour - 1]]
    ends = [next(end % 24 for end in range(hour, hour + 24) if not chosen[end % 24]) for hour in starts]
    return listed((f"{clock(start)} to {clock(end)}" for start, end in zip(starts, ends, strict=True)), 2)


def hours_table(hourly: Hourly) -> Table:
    """List each local hour that has data, with all months together."""
    sums = hourly.months
    examined_h, lost_h, roti, s4 = (
        each.sum(axis=0) for each in (sums.examined_h, sums.lost_h, sums.roti, sums.s4)
    )
    time_s = sums.losses_s[:, :, 0].sum(axis=0)
    together = [time_s[:, 1], time_s[:, 2], time_s[:, 3 : MOST_LOST + 1].sum(axis=1)]
    columns = {
        Column("Examined", "sat.-hours", ",.1f"): examined_h,
        Column("Disturbed", "%", ".1f"): 100 * disturbed_share(roti),
        Column("Median ROTI", "TECU/min", ".2f"): ROTI_BINS.quantile(roti, 0.5),
        Column("Lost lock", "%", ".1f"): 100 * ratio(lost_h, examined_h + lost_h),
        **{
            Column(f"{name} lost", "% of time", ".2f"): 100 * ratio(own_s, time_s.sum(axis=1))
            for name, own_s in zip(("1", "2", "3 or more"), together, strict=True)
        },
    }
    if s4.any():
        columns[Column("Median S4", format=".2f")] = S4_BINS.quantile(s4, 0.5)
    hours = np.flatnonzero((examined_h + sums.blind_h.sum(axis=0) > 0) | s4.any(axis=1)).tolist()
    return Table(
        "Activity by local hour",
        [Column("From"), *columns],
        [[clock(hour), *(float(values[hour]) for values in columns.values())] for hour in hours],
        caveats=[f"The counts of lost satellites are those of GPS. {NOT_AN_AIRCRAFT}"],
    )
