"""A screening through the day: protection levels, inflation, histograms and outages."""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Column, Table
from ionodesk.charts.spec import (
    TIME,
    Axis,
    Bars,
    Chart,
    Colour,
    Line,
    Mark,
    Plot,
    Points,
    Rule,
    Stripe,
)
from ionodesk.gbas.broadcast import MAX_P, MAX_SIGMA_VIG_MM_KM, P_STEP, rounded_up
from ionodesk.gbas.protection import lateral_alert_limit_m
from ionodesk.gbas.screening import HISTOGRAM_BIN_M, Screening
from ionodesk.gbas.site import Site
from ionodesk.study.steps.screening import CaseResult

BEFORE, AFTER = "Before inflation", "After inflation"
_IPP_BIN_M_S = 10.0
_MOST_SHADED_OUTAGES = 200


def metres(value_m: float) -> str:
    """A length in words, or a dash where there is none."""
    return f"{value_m:.1f} m" if np.isfinite(value_m) else "–"


def when(time_s: float) -> str:
    """Date and time to the second."""
    return Column("", format="time").text(float(time_s))


def through_time(times_s: Floats, values: Floats, label: str, colour: Colour, dashed: bool = False) -> Mark:
    """A curve that is broken where epochs were left out, as by day in a screening of the night."""
    if len(times_s) == 1:
        return Points(times_s, values, label=label, colour=colour)
    steps_s = np.diff(times_s)
    gaps = np.flatnonzero(steps_s > 1.5 * steps_s.min()) + 1
    x, y = np.insert(times_s, gaps, times_s[gaps - 1] + steps_s.min()), np.insert(values, gaps, np.nan)
    return Line(x, y, label=label, colour=colour, dashed=dashed)


def case_text(result: CaseResult) -> str:
    """The name of a case for a title, so that a figure taken on its own still says what it is."""
    if result.service is None:
        return f"{result.case.name} (points only; must not be broadcast)"
    studied = result.departed("unsafe", "study")
    return f"{result.case.name} (for study only)" if studied else result.case.name


def site_text(site: Site) -> str:
    """Name a site and its place, and mark the default one, so that nobody takes it for their own."""
    return f"{site.label} (the default site)" if site == Site() else site.label


def inflation_text(screening: Screening) -> str:
    """The largest values that are broadcast."""
    if not screening.inflated_epochs:
        positions = any(epoch.inflated for epoch in screening.epochs)
        return "not enough" if screening.unprotected_epochs else "none needed" if positions else "–"
    words = []
    if np.nanmax(screening.sigma_vig_factor) > 1:
        words.append(f"σ_vig {np.nanmax(screening.sigma_vig_mm_km):.1f} mm/km")
    if (factor := np.nanmax(screening.ground_factor)) > 1:
        words.append(f"σ_pr_gnd ×{factor:.2f}")
    if _raises_p(screening):
        words.append(f"P {np.nanmax(screening.max_p_value):.6f}".rstrip("0"))
    return ", ".join(words) + ("; not always enough" if screening.unprotected_epochs else "")


def _raises_p(screening: Screening) -> bool:
    return bool(np.any(screening.max_p_value > rounded_up(screening.setup.gbas.p_value, P_STEP)))


def levels_chart(result: CaseResult, point: int = 0) -> Chart:
    """VPL against VAL, and MIEV against TEL, before and after inflation."""
    screening, at = result.screening, result.screening.setup.points[point]
    plots = []
    for label, before, after, limit, limit_m in (
        ("VPL", "vpl_m", "vpl_broadcast_m", "VAL", screening.val_m(point)),
        ("Worst MIEV", "miev_m", "miev_inflated_m", "TEL", at.tel_m),
    ):
        marks = [
            *outage_spans(screening),
            through_time(screening.times_s, screening.column(before, point), BEFORE, 0),
            through_time(screening.times_s, screening.column(after, point), AFTER, 1),
        ]
        if result.fixed is not None and limit == "VAL":
            fixed_m = result.fixed.column(after, point)
            marks.append(through_time(screening.times_s, fixed_m, "Without the network", 2, dashed=True))
        if result.service and limit == "VAL" and not point:
            worst_m = result.service.vpl_m.max(axis=1)
            marks.append(through_time(screening.times_s, worst_m, "Worst aircraft", 2))
        if limit_m is not None:
            marks.append(Rule("y", limit_m, label=f"{limit} {limit_m:.4g} m", colour="danger"))
        plots.append(Plot(TIME, Axis(label, "m", include=(0,)), marks))
    return Chart(f"All-in-view VPL and worst usable MIEV at {at.label}, {case_text(result)}", plots)


def inflation_chart(result: CaseResult) -> Chart:
    """The broadcast values through time."""
    screening, times_s = result.screening, result.screening.times_s
    targeted = result.case.inflation.method == "targeted"
    vig = [
        through_time(times_s, screening.sigma_vig_factor, "σ_vig", 2),
        Rule(
            "y",
            MAX_SIGMA_VIG_MM_KM / screening.nominal_sigma_vig_mm_km,
            label="σ_vig maximum",
            colour="muted",
        ),
    ]
    ground = through_time(
        times_s, screening.ground_factor, "σ_pr_gnd, largest" if targeted else "σ_pr_gnd", 3
    )
    fixed = result.service is not None and result.service.service.changeover_s > 0
    vig = [] if fixed else vig
    plots = [Plot(TIME, Axis("Inflation", "×", include=(1, 1.1)), [*outage_spans(screening), *vig, ground])]
    if targeted and not fixed:
        marks = [
            through_time(times_s, 1e3 * screening.max_p_value, "P, largest", 4),
            Rule("y", 1e3 * MAX_P, label="P maximum", colour="muted"),
        ]
        plots.append(Plot(TIME, Axis("P", "mm/m", include=(0,)), marks))
    if result.fixed is not None:
        plots.append(_slopes_plot(screening))
    return Chart(f"Inflation, {case_text(result)}", plots)


def day_chart(result: CaseResult, point: int = 0) -> Chart:
    """Levels and inflation on one time axis."""
    levels = levels_chart(result, point)
    return Chart(levels.title, [*levels.plots, *inflation_chart(result).plots])


def hypotheses_chart(result: CaseResult, point: int = 0) -> Chart:
    """The H0, H1 and ephemeris levels with all in view, vertical and lateral."""
    screening, at = result.screening, result.screening.setup.points[point]
    plots = []
    for axis, level, limit, limit_m in (
        ("vertical", "VPL", "VAL", screening.val_m(point)),
        ("lateral", "LPL", "LAL", lateral_alert_limit_m(result.case.gbas, at)),
    ):
        levels = [getattr(epoch.points[point], axis) for epoch in screening.epochs]
        curves = {
            "H0": [one.h0_m for one in levels],
            AFTER: screening.column(f"{level.lower()}_broadcast_m", point).tolist(),
            "H1": [one.h1_m for one in levels],
            "Ephemeris": [one.ephemeris_m for one in levels],
        }
        marks = [
            through_time(screening.times_s, np.array(values_m), label, colour)
            for colour, (label, values_m) in enumerate(curves.items())
        ]
        marks.append(
            Rule("y", limit_m, label=f"{limit} {limit_m:.4g} m", colour="danger", fit=axis == "vertical")
        )
        plots.append(Plot(TIME, Axis(level, "m", include=(0,)), marks))
    return Chart(f"Protection levels at {at.label}, all in view, {case_text(result)}", plots)


def miev_histogram(result: CaseResult) -> Chart | str:
    """The MIEV of every usable subset of every epoch, at each point (Mayer et al. 2009, Figure 17)."""
    if not result.screening.histograms.any():
        return "No subset is usable at any epoch, so there is no MIEV."
    plots = []
    for point, counts in zip(result.screening.setup.points, result.screening.histograms, strict=True):
        marks: list[Mark] = []
        labels = (BEFORE, AFTER) if result.screening.inflated_epochs else (BEFORE,)
        for colour, (label, row) in enumerate(zip(labels, counts, strict=False)):
            left_m = np.flatnonzero(row).astype(float) * HISTOGRAM_BIN_M
            marks.append(
                Bars(left_m, left_m + HISTOGRAM_BIN_M, 0, row[row > 0] * 1.0, label=label, colour=colour)
            )
        if point.tel_m is not None:
            marks.append(Rule("x", point.tel_m, label=f"TEL {point.tel_m:g} m", colour="danger"))
        plots.append(
            Plot(Axis("MIEV", "m", include=(0,)), Axis(f"Subsets at {point.label}", log=True), marks)
        )
    return Chart(f"MIEV of all usable subsets, {case_text(result)}", plots)


def ipp_histogram(result: CaseResult) -> Chart | str:
    """Eastward speeds of the pierce points (Rungruengwajiake 2017, Figure 4), and the threat's speeds."""
    speeds_m_s = np.concatenate([epoch.sky.ipp_east_m_s for epoch in result.screening.epochs])
    if not len(speeds_m_s):
        return "No satellite is in view at any epoch."
    bins, counts = np.unique(np.floor(speeds_m_s / _IPP_BIN_M_S), return_counts=True)
    threat = result.screening.threat
    marks = [
        Stripe(
            "x", threat.min_speed_m_s, threat.max_speed_m_s, label="Threat speeds", colour="faint", fit=False
        ),
        Bars(
            bins * _IPP_BIN_M_S,
            (bins + 1) * _IPP_BIN_M_S,
            0,
            100 * counts / counts.sum(),
            label="Pierce points",
        ),
    ]
    plot = Plot(Axis("Eastward speed", "m/s"), Axis("Share", "%", include=(0,)), marks)
    return Chart(f"Eastward speeds of the pierce points, {case_text(result)}", [plot])


def outage_table(result: CaseResult) -> Table:
    """Each spell without an approach, keyed by its start."""
    outages = result.screening.outages
    columns = [Column("From", format="time"), Column("Duration", "min"), Column("Reason")]
    return Table(
        f"Outages, {case_text(result)}",
        columns,
        [(o.start_s, (o.end_s - o.start_s) / 60, o.reason) for o in outages],
        keys=[outage.start_s for outage in outages],
    )


def points_table(result: CaseResult) -> Table:
    """Limits and worst values at each evaluation point."""
    screening = result.screening
    lengths = ("Height", "VAL", "LAL", "TEL", "MIEV before", "MIEV after", "VPL after", "LPL after")
    worst = ("miev_m", "miev_inflated_m", "vpl_broadcast_m", "lpl_broadcast_m")
    rows = [
        (
            point.distance_km,
            point.speed_m_s,
            point.height_m,
            screening.val_m(index),
            lateral_alert_limit_m(result.case.gbas, point),
            "not screened" if point.tel_m is None else point.tel_m,
            *(screening.largest(name, index) for name in worst),
        )
        for index, point in enumerate(screening.setup.points)
    ]
    columns = [
        Column("Distance", "km"),
        Column("Speed", "m/s"),
        *(Column(label, "m", ".2f") for label in lengths),
    ]
    return Table(f"Limits and largest values at each point, {case_text(result)}", columns, rows)


def _slopes_plot(screening: Screening) -> Plot:
    """The slopes that a monitored case was screened with, over the satellites in view."""
    low, high = np.full((2, len(screening.epochs)), np.nan)
    for index, epoch in enumerate(screening.epochs):
        if epoch.slopes_mm_km is not None and len(epoch.slopes_mm_km):
            model_mm_km = screening.threat.slant_slope_mm_km(epoch.sky.elevation_deg)
            used_mm_km = np.where(np.isnan(epoch.slopes_mm_km), model_mm_km, epoch.slopes_mm_km)
            low[index], high[index] = used_mm_km.min(), used_mm_km.max()
    marks = [
        through_time(screening.times_s, high, "Steepest satellite", 5),
        through_time(screening.times_s, low, "Gentlest", "muted"),
    ]
    return Plot(TIME, Axis("Slope", "mm/km", include=(0,)), marks)


def outage_spans(screening: Screening) -> list[Mark]:
    """Shade the times without an approach."""
    half_s, outages = 0 if screening.held else screening.step_s / 2, screening.outages
    if len(outages) > _MOST_SHADED_OUTAGES:  # They would merge into one wash; the table has them.
        return []
    return [
        Stripe("x", o.start_s - half_s, o.end_s - half_s, label="Outage", colour="warning") for o in outages
    ]
