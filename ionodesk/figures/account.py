"""The account of the evidence: by day, by local hour, and where blind time stands out."""

import calendar

import numpy as np

from ionodesk.charts import spec
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.study.account import Account
from ionodesk.survey.account import CAUSE_NAMES
from ionodesk.wording import listed

_MOST_MONTHS = 24
"""A longer calendar has a row for each year, in place of one for each month."""


def account_facts(account: Account) -> Facts:
    """Give the three kinds of satellite-hours, with the causes of the blind ones."""
    blind_days = sum(bool(day.blind_stations) for day in account.days)
    causes = sorted(account.blind_by_cause_h.items(), key=lambda item: -item[1])
    said = listed(f"{CAUSE_NAMES[cause]} ({hours:,.1f} h)" for cause, hours in causes)
    return Facts(
        [
            Fact("Examined satellite-hours", f"{account.examined_h:,.0f}"),
            Fact("Blind", f"{account.blind_h:,.0f} ({100 * account.blind_share:.1f} %)"),
            Fact("Without a file", f"{account.absent_h:,.0f}"),
            Fact("Days with unusual blind time", f"{blind_days:,}", "warning" if blind_days else "good"),
        ],
        f"The blind time comes from {said}." if causes else "No time was blind.",
    )


def calendar_chart(account: Account) -> spec.Chart:
    """Show the examined share of each day. A day without data is hatched, so that it does not look calm."""
    first, last = account.days[0].date, account.days[-1].date
    months = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
    if len(months) <= _MOST_MONTHS:
        names = [f"{calendar.month_abbr[month % 12 + 1]} {month // 12}" for month in months]
        cells = [(12 * d.date.year + d.date.month - 1 - months[0], d.date.day) for d in account.days]
        across, width = "Day of the month", 31
    else:
        names = [str(year) for year in range(first.year, last.year + 1)]
        cells = [(d.date.year - first.year, d.date.timetuple().tm_yday) for d in account.days]
        across, width = "Day of the year", 366
    shares = np.full((len(names), width), np.nan)
    for (row, column), day in zip(cells, account.days, strict=True):
        shares[row, column - 1] = (
            100 * day.examined_h / max(day.examined_h + day.blind_h + day.absent_h, 1e-9)
        )
    scale = spec.ColourScale("Examined", "%", (0, 100))
    marks: list[spec.Mark] = [
        spec.Heatmap(
            np.linspace(0.5, width + 0.5, width + 1),
            np.linspace(-0.5, len(names) - 0.5, len(names) + 1),
            shares,
            scale,
        )
    ]
    if blind := [(cell, day) for cell, day in zip(cells, account.days, strict=True) if day.blind_stations]:
        marks.append(
            spec.Points(
                [column for (_, column), _ in blind], [row for (row, _), _ in blind], symbol="cross", size=9,
                colour="danger", label="Unusual blind time", tips=[str(day.date) for _, day in blind],
            )
        )  # fmt: skip
    return spec.Chart(
        "The examined share of each day", [spec.Plot(spec.Axis(across), spec.Axis(names=names), marks)]
    )


def local_hours_chart(account: Account) -> spec.Chart:
    """Stack the examined and the blind time of each local hour. An hour without files stays empty."""
    hours = np.array([[each.examined_h, each.blind_h] for each in account.local_hours]).T
    left = np.linspace(0.08, 23.08, 24)
    kinds: tuple[tuple[str, spec.Colour], ...] = (("Examined", 0), ("Blind", "danger"))
    tops = np.cumsum(hours, axis=0)
    marks: list[spec.Mark] = [
        spec.Bars(left, left + 0.84, top - own, top, label=label, colour=colour)
        for (label, colour), own, top in zip(kinds, hours, tops, strict=True)
    ]
    axes = spec.Axis("Local mean solar time", "h", range=(0, 24)), spec.Axis("Satellite-hours", include=[0])
    return spec.Chart("The recorded time by local hour", [spec.Plot(*axes, marks)])


def blind_table(account: Account, most: int | None = None) -> Table | str:
    """List the days whose blind time is more than the stations' usual loss, the worst first."""
    days = sorted(
        (d for d in account.days if d.blind_stations), key=lambda d: -sum(d.blind_stations.values())
    )
    if not days:
        return "No station has more blind time on any day than it usually has."
    rows = [
        (
            str(d.date),
            sum(d.blind_stations.values()),
            listed(CAUSE_NAMES[c] for c in d.causes),
            listed(d.blind_stations, 5),
        )
        for d in days[:most]
    ]
    columns = [Column("Day"), Column("Blind", "satellite-hours", ",.1f"), Column("Cause"), Column("Stations")]
    title = "The days" if len(rows) == len(days) else f"The worst {len(rows)} of {len(days):,} days"
    return Table(f"{title} with unusual blind time", columns, rows)
