"""One epoch of a screening: its sky, its subsets, and the subset and pair that matter most."""

import numpy as np

from ionodesk.arrays import Bools
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.charts.spec import (
    AZIMUTH,
    ELEVATION,
    Axis,
    Chart,
    Colour,
    Line,
    Mark,
    Plot,
    Points,
    Rule,
)
from ionodesk.figures.screening import AFTER, BEFORE, case_text, metres, when
from ionodesk.figures.screening_words import aircraft_text
from ionodesk.gbas.explanation import Explanation, epoch_near, explain
from ionodesk.gbas.subsets import SubsetFindings
from ionodesk.study.steps.screening import CaseResult

_MOST_TIPS = 3000


def epoch_facts(result: CaseResult, time_s: float | None, point: int = 0) -> Facts | str:
    """Sum up one epoch, with its critical subset and pair of satellites."""
    explained = _explained(result, time_s, point)
    if isinstance(explained, str):
        return explained
    before, epoch = explained.before, explained.epoch
    items = [
        Fact("Epoch", _when(explained)),
        Fact(
            "Satellites missing from the critical subset",
            " ".join(explained.lost(explained.critical)) or "none",
        ),
        Fact("Critical pair", " ".join(explained.struck) or "none"),
        Fact(
            "MIEV of the critical subset",
            metres(before.miev_m[explained.critical]),
            "warning" if before.hazardous.any() else "good",
        ),
    ]
    note = f"Of {epoch.subsets:,} subsets, {before.usable.sum():,} are usable"
    note += f" and {before.hazardous.sum():,} hazardous"
    if explained.after is not None and epoch.inflated is not None and epoch.inflated.method != "none":
        note += f"; after {epoch.inflated.method} inflation {explained.after.usable.sum():,} are usable"
        note += f" and {explained.after.hazardous.sum():,} hazardous"
    if result.service and (decider := result.service.deciders[result.screening.epochs.index(epoch)]):
        note += f". The period's values are set by the aircraft {aircraft_text(decider)}"
    return Facts(items, f"{note}." + (f" Unavailable: {epoch.outage}." if epoch.outage else " Available."))


def sky_chart(result: CaseResult, time_s: float | None, point: int = 0) -> Chart | str:
    """The satellites in view, with those that the critical subset lacks and the pair that is struck."""
    explained = _explained(result, time_s, point)
    if isinstance(explained, str):
        return explained
    sky = explained.epoch.sky
    around_deg = np.linspace(0, 360, 721)
    struck, lost = explained.errors_m != 0, explained.kept[explained.critical] == 0

    def group(which: Bools, label: str, colour: Colour, hollow: bool = False) -> Mark:
        names = [sky.satellites[index] for index in np.flatnonzero(which)]
        x, y = sky.azimuth_deg[which], sky.elevation_deg[which]
        return Points(x, y, label=label, colour=colour, names=names, keys=names, hollow=hollow, size=9)

    marks = [
        Line(around_deg, result.case.site.mask_at_deg(around_deg), label="Mask", colour="muted", dashed=True),
        group(~struck & ~lost, "Used", 0),
        group(lost, "Lost", "muted", hollow=True),
        group(struck, "Struck", "danger"),
    ]
    return Chart(
        f"The critical subset at {_when(explained)}, {case_text(result)}",
        [Plot(AZIMUTH, ELEVATION, marks, frame="sky")],
    )


def subsets_chart(result: CaseResult, time_s: float | None, point: int = 0) -> Chart | str:
    """MIEV against VPL for every subset. The hazardous ones lie left of VAL and above TEL."""
    explained = _explained(result, time_s, point)
    if isinstance(explained, str):
        return explained
    val_m, tel_m = result.screening.val_m(point), result.case.points[point].tel_m
    subsets = range(len(explained.kept) if len(explained.kept) <= _MOST_TIPS else 0)
    tips = [
        f"Without {' '.join(lost)}" if (lost := explained.lost(row)) else "All in view" for row in subsets
    ]

    def cloud(verdicts: SubsetFindings, label: str, colour: Colour) -> Mark:
        return Points(verdicts.vpl_m, verdicts.miev_m, label=label, colour=colour, size=4, tips=tips)

    before, critical = explained.before, [explained.critical]
    marks = [cloud(before, BEFORE, 0)]
    if (
        explained.after is not None
        and explained.epoch.inflated is not None
        and explained.epoch.inflated.method != "none"
    ):
        marks.append(cloud(explained.after, AFTER, 1))
    marks += [
        Points(
            before.vpl_m[critical],
            before.miev_m[critical],
            label="Critical",
            colour="danger",
            size=12,
            hollow=True,
        ),
        Rule("x", val_m, label="VAL, TEL", colour="danger"),
        *([] if tel_m is None else [Rule("y", tel_m, label="VAL, TEL", colour="danger")]),
    ]
    # A few weak subsets reach kilometres: the view holds the region that decides.
    right_m = max(2 * val_m, 1.2 * float(before.vpl_m[0]))
    top_m = 1.1 * max(float(before.miev_m[before.vpl_m <= right_m].max()), tel_m or 0)
    plot = Plot(Axis("VPL", "m", range=(0, right_m)), Axis("MIEV", "m", range=(0, top_m)), marks)
    return Chart(f"Every subset at {_when(explained)}, {case_text(result)}", [plot])


def satellites_table(result: CaseResult, time_s: float | None, point: int = 0) -> Table | str:
    """Each satellite's part in the critical subset, and what is broadcast for it."""
    explained = _explained(result, time_s, point)
    if isinstance(explained, str):
        return explained
    sky, inflated = explained.epoch.sky, explained.epoch.inflated
    nothing = np.full(len(sky.satellites), np.nan)
    values = {
        Column("S_vert", "", ".3f"): np.where(
            explained.kept[explained.critical], explained.before.s_vert[explained.critical], np.nan
        ),
        Column("Error", "m", ".2f"): np.where(explained.errors_m != 0, explained.errors_m, np.nan),
        Column("σ_pr_gnd", "m", ".2f"): inflated.broadcast.sigma_pr_gnd_m if inflated else nothing,
        Column("P", "m/m", ".6f"): inflated.broadcast.p_value if inflated else nothing,
        Column("Elevation", "deg", ".1f"): sky.elevation_deg,
        Column("Azimuth", "deg", ".1f"): sky.azimuth_deg,
        Column("Eastward IPP speed", "m/s", ".0f"): sky.ipp_east_m_s,
    }
    rows = list(zip(sky.satellites, *(column.tolist() for column in values.values()), strict=True))
    title = f"The critical subset and the values at {_when(explained)}, {case_text(result)}"
    return Table(title, [Column("Satellite"), *values], rows, keys=sky.satellites)


def _explained(result: CaseResult, time_s: float | None, point: int) -> Explanation | str:
    epoch = epoch_near(result.screening, time_s, point)
    at, seen = when(epoch.sky.time_s), " ".join(epoch.sky.satellites) or "none"
    return explain(result.screening, epoch, point) or f"No position at {at}: {epoch.outage}. In view: {seen}."


def _when(explained: Explanation) -> str:
    return when(explained.epoch.sky.time_s)
