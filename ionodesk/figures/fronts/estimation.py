"""How an estimate came about: correlations, Mayer's two methods, and each station's part."""

from dataclasses import replace

import numpy as np

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table
from ionodesk.charts.spec import TIME, Axis, Chart, Colour, ColourScale, Line, Mark, Plot, Points, Rule
from ionodesk.figures.fronts.focus import Focus
from ionodesk.fronts.analysis import Analysis
from ionodesk.fronts.diagrams import time_distance
from ionodesk.fronts.episodes.summary import EpisodeAnalysis

_MOST_POINTS = 3000
_LEAST_REACH_S = 600.0


def correlation_chart(analysis: Analysis, focus: Focus) -> Chart | str:
    """Each station's Pearson coefficient with the reference, against lag."""
    measurement = analysis.measurement
    if not measurement.correlations:
        return "Fewer than two stations saw it from edge to edge, so there is nothing to correlate."
    marks: list[Mark] = []
    for each in sorted(
        measurement.correlations, key=lambda each: (each.station in focus.tracks, each.station)
    ):
        shown = each.station in focus.tracks
        curve = Line(
            each.lags_s,
            each.coefficients,
            colour=focus.colour(each.station) if shown else "faint",
            label=each.station if shown else "Others",
        )
        tips = [f"{each.station}: {each.lag_s:+.2f} s, {each.coefficient:.3f}"]
        marks += [curve, Points([each.lag_s], [each.coefficient], colour=curve.colour, tips=tips)]
    plot = Plot(Axis(f"Lag behind {measurement.reference}", "s"), Axis("Correlation", include=[0, 1]), marks)
    return Chart(f"Cross-correlation, {analysis.event.label}", [plot])


def angle_chart(analysis: Analysis) -> Chart | str:
    """Mayer's chi-square against the direction along which distance is measured."""
    if (estimate := analysis.measurement.estimate) is None:
        return _no_estimate(analysis)
    search = estimate.search
    floor_km2 = max(float(search.chi_square_km2.max()) * 1e-7, 1e-12)
    turn_deg = np.concatenate([search.direction_deg[:-1], search.direction_deg + 180])
    chi_km2 = np.maximum(np.concatenate([search.chi_square_km2[:-1], search.chi_square_km2]), floor_km2)
    marks = [
        Line(turn_deg, chi_km2),
        Rule(
            "x",
            estimate.direction_deg,
            colour="danger",
            label=f"Least squares, {estimate.direction_deg:.1f}°",
        ),
        Points(
            [search.best_direction_deg],
            [float(chi_km2.min())],
            colour=0,
            label=f"Search, {search.best_direction_deg:.1f}°",
        ),
    ]
    plot = Plot(Axis("Direction", "deg", range=(0, 360)), Axis("Chi-square", "km²", log=True), marks)
    return Chart(f"Chi-square against angle, {analysis.event.label}", [plot])


def time_distance_chart(analysis: Analysis) -> Chart | str:
    """Each pierce point's path, coloured by its rate, with the front's middle and edges as lines."""
    if (estimate := analysis.measurement.estimate) is None:
        return _no_estimate(analysis)
    paths = time_distance(analysis)
    every = 1 + sum(len(path.time_s) for path in paths) // _MOST_POINTS
    time_s, distance_km, rate_mm_s = np.hstack(
        [np.array([path.time_s, path.distance_km, path.rate_mm_s])[:, ::every] for path in paths]
    )
    ends_s = np.array([time_s.min(), time_s.max()])
    middle_km = estimate.speed_m_s * (ends_s - estimate.time_s) / 1000
    crossings = estimate.stations
    marks = [
        Points(time_s, distance_km, size=3.5, values=rate_mm_s, scale=ColourScale("Rate", "mm/s")),
        Line(ends_s, middle_km, colour="danger", label="Front", fit=False),
        *(
            Line(ends_s, middle_km + side * estimate.width_km / 2, colour="danger", dashed=True, fit=False)
            for side in (-1, 1)
        ),
        Points(
            [each.time_s for each in crossings],
            [each.distance_km for each in crossings],
            colour="ink",
            hollow=True,
            size=8,
            tips=[each.station for each in crossings],
            label="Crossing",
        ),
    ]
    plot = Plot(TIME, Axis(f"Distance towards {estimate.direction_deg:.0f}°", "km"), marks)
    return Chart(f"Time and distance, {analysis.event.label}", [plot])


def crossing_table(analysis: Analysis) -> Table | str:
    """Each station's lag and its own slope and width, and Mayer's B-values: the velocity without it."""
    if (estimate := analysis.measurement.estimate) is None:
        return _no_estimate(analysis)
    times_s = {each.station: each.time_s for each in estimate.stations}
    first_s = times_s.get(analysis.measurement.reference, min(times_s.values()))
    rows: list[list[Cell]] = [
        [
            each.station, each.time_s - first_s, each.sigma_s, each.residual_s, each.correlation,
            each.slope_mm_km, each.width_km, each.b_speed_m_s, each.b_direction_deg,
        ]
        for each in sorted(estimate.stations, key=lambda each: each.time_s)
    ]  # fmt: skip
    columns = [
        Column("Station"),
        *(Column(label, "s", ".2f") for label in ("Lag", "Sigma", "Residual")),
        Column("Correlation", format=".3f"),
        Column("Slope", "mm/km", ".0f"),
        Column("Width", "km", ".1f"),
        Column("B speed", "m/s", ".1f"),
        Column("B direction", "deg", ".1f"),
    ]
    return Table(f"Crossings and B-values, {analysis.event.label}", columns, rows)


def method_facts(analysis: Analysis) -> Facts | str:
    """How good the geometry is, how far the methods disagree, and what the papers' definitions give."""
    if (estimate := analysis.measurement.estimate) is None:
        return _no_estimate(analysis)
    published = estimate.published
    return Facts(
        [
            Fact("Reference", analysis.measurement.reference),
            Fact("Geometry index", f"{estimate.geometry_index_per_m:.1e} /m"),
            Fact(
                "Methods differ by", f"{estimate.disagreement_m_s:.1f} m/s, {estimate.disagreement_deg:.1f}°"
            ),
            Fact("Closing speed", f"{estimate.relative_speed_m_s:.0f} m/s"),
        ],
        f"Timed by {estimate.timed_by}. By the papers' definitions: "
        f"{published.largest_sample_slope_mm_km:.0f} mm/km from the largest sample and "
        f"{published.width_above_threshold_km:.0f} km above the threshold (Caamano); "
        f"{published.width_above_80_percent_km:.0f} km above 80 % of the peak (Mayer).",
    )


def drift_chart(analysis: EpisodeAnalysis, focus: Focus) -> Chart | str:
    """The correlation of each station's rate with the reference's, from which the drift was found."""
    drift = analysis.drift
    if drift is None or not drift.curves:
        return _no_own_drift(analysis)
    marks: list[Mark] = []
    for curve in sorted(drift.curves, key=lambda each: (each.station in focus.tracks, each.station)):
        shown = curve.station in focus.tracks
        colour: Colour = focus.colour(curve.station) if shown else "faint"
        label = curve.station if shown else "Others"
        coefficients = np.where(curve.coefficients == 0, np.nan, curve.coefficients)  # Too few common data.
        marks.append(Line(curve.lags_s, coefficients, colour=colour, label=label))
    lags = drift.lags[1:]
    tips = [each.station for each in lags]
    taken = Points([each.lag_s for each in lags], [each.correlation for each in lags], tips=tips)
    marks.append(replace(taken, colour="ink", hollow=True, label="Lag that was used"))
    reach_s = max(_LEAST_REACH_S, *(3 * abs(each.lag_s) for each in lags))
    lag = Axis(f"Lag behind {drift.stations[0]}", "s", range=(-reach_s, reach_s))
    plot = Plot(lag, Axis("Correlation", include=[0, 1]), marks)
    return Chart(f"Cross-correlation, {analysis.episode.label}", [plot])


def drift_table(analysis: EpisodeAnalysis) -> Table | str:
    """Each station's lag, and how well a straight front explains it."""
    if analysis.drift is None or not analysis.drift.lags:
        return _no_own_drift(analysis)
    rows: list[list[Cell]] = [
        [each.station, each.lag_s, each.residual_s, each.correlation] for each in analysis.drift.lags
    ]
    columns = [Column("Station"), Column("Lag", "s", ".1f"), Column("Residual", "s", ".1f")]
    return Table(f"Lags, {analysis.episode.label}", [*columns, Column("Correlation", format=".3f")], rows)


def _no_own_drift(analysis: EpisodeAnalysis) -> str:
    if analysis.drift and not analysis.drift.lenders:
        return "The drift is that of the fitted wedge."
    return f"The drift was not measured on this satellite. {analysis.episode.reason}"


def _no_estimate(analysis: Analysis) -> str:
    return f"No wedge was fitted to {analysis.event.label}. {analysis.event.reason}"
