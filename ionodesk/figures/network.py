"""A planned monitoring network: its layout, what it guarantees, and what that earns."""

import math

import numpy as np

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table
from ionodesk.charts.spec import (
    ELEVATION,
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
from ionodesk.gbas.network.layout import weakest_side
from ionodesk.gbas.network.savings import mean_inflations
from ionodesk.gbas.network.settings import MonitoringNetwork, ring_km
from ionodesk.gbas.network.trials import (
    CLOSING_SPEEDS_M_S,
    ELEVATIONS_DEG,
    GainCurves,
    LayoutEstimate,
    LayoutTrial,
)
from ionodesk.gbas.network.year import YearlyGain
from ionodesk.hours.sums import MONTHS
from ionodesk.notices import with_code
from ionodesk.study.parts.screening import Case
from ionodesk.study.steps.network import NetworkGain
from ionodesk.study.steps.network_cover import SMALL_STRUCTURES
from ionodesk.study.steps.network_play import FASTEST_INTERVAL_S, PlayedField
from ionodesk.wording import counted, percent_down

FAST_FRONTS = "A fast front arrives before any alert. The GBAS station's own monitors bound its error."
_SHOWN_ELEVATION_DEG = 45.0
_DRAWN_ELEVATIONS_DEG = (20.0, 30.0, 45.0, 90.0)
_SEEN_OF_A_BUBBLE = 0.8
_LEAST_VIEW_KM = 35.0
_AVAILABILITY = Axis("Availability", "%", include=(0, 100))
_SLOPE = Axis("Slant slope", "mm/km", include=(0,))


def station_name(index: int) -> str:
    """Name a planned station by its place in the layout."""
    return f"NW{index + 1:02d}"


def layout_chart(network: MonitoringNetwork, case: Case) -> Chart:
    """Draw the stations around the GBAS station and its approaches. Their keys are their indices."""
    offsets_km, service = network.offsets_km, case.service
    reach_km, marks = service.distances_km[1], list[Mark]()
    marks.append(Polygon(*ring_km(72, reach_km).T, colour="muted", label="Aircraft at decision height"))
    memory_km = 2 * case.gbas.smoothing_s * service.max_speed_m_s / 1000
    for end in service.covered_ends(case.site.heading_deg):
        back = -np.array([math.sin(math.radians(end.heading_deg)), math.cos(math.radians(end.heading_deg))])
        path_km = np.outer(back, [0, end.distances_km[1] + memory_km])
        marks.append(Line(*path_km, colour="muted", dashed=True, label="Approach, as smoothed"))
    marks.append(Points([0.0], [0.0], symbol="cross", colour="ink", size=9, label="GBAS station"))
    names = [station_name(index) for index in range(len(offsets_km))]
    marks.append(
        Points(
            *offsets_km.T, symbol="triangle", size=11, colour="accent", names=names,
            keys=range(len(names)), draggable=True, label="Monitoring station",
        )
    )  # fmt: skip
    view_km = max(_LEAST_VIEW_KM, 1.2 * np.abs(offsets_km).max(initial=0))
    east, north = (Axis(label, "km", include=(-view_km, view_km)) for label in ("East", "North"))
    return Chart("Layout of the network", [Plot(east, north, marks, frame="equal")])


def layout_table(network: MonitoringNetwork, *, editable: bool = False) -> Table:
    """List the stations."""
    rows: list[list[Cell]] = [
        [station_name(index), east_km, north_km, math.hypot(east_km, north_km)]
        for index, (east_km, north_km) in enumerate(network.offsets_km.tolist())
    ]
    place = [Column(label, "km", ".1f", editable) for label in ("East", "North")]
    return Table(
        "Stations of the network", [Column("Station"), *place, Column("Distance", "km", ".1f")], rows
    )


def undetected_chart(trial: LayoutTrial) -> Chart:
    """Draw the undetected slope against the closing speed, for some elevations."""
    marks: list[Mark] = [
        Line(CLOSING_SPEEDS_M_S[:-1], row[:-1], colour=colour, label=f"{elevation_deg:g}°")
        for colour, (elevation_deg, row) in enumerate(
            each
            for each in zip(ELEVATIONS_DEG, trial.undetected_mm_km, strict=True)
            if each[0] in _DRAWN_ELEVATIONS_DEG
        )
    ]
    marks.append(Rule("y", float(trial.model_mm_km.max()), colour="danger", label="Threat model"))
    return Chart(
        "Undetected slope against closing speed", [Plot(Axis("Closing speed", "m/s"), _SLOPE, marks)]
    )


def screening_chart(trial: LayoutTrial) -> Chart:
    """Draw the slope to screen with against the elevation, and the two bounds of which it is the larger."""
    marks = [
        Line(ELEVATIONS_DEG, trial.model_mm_km, colour="danger", dashed=True, label="Threat model"),
        Line(ELEVATIONS_DEG, trial.slow_mm_km, colour=1, label="Slow front at the airport"),
        Line(
            ELEVATIONS_DEG,
            np.minimum(trial.error_mm_km, trial.model_mm_km),
            colour=2,
            label="Error of any front",
        ),
        Line(ELEVATIONS_DEG, trial.screening_mm_km, colour="ink", bold=True, label="Screen with"),
    ]
    return Chart("Slope for screening against elevation", [Plot(ELEVATION, _SLOPE, marks)])


def undetected_table(trial: LayoutTrial) -> Table:
    """List the undetected slope for some closing speeds, and the slope to screen with."""
    shown = np.isin(CLOSING_SPEEDS_M_S, (0, 20, 40, 90, 200, 400))
    columns = [Column(f"At {speed_m_s:g} m/s", "mm/km", ".0f") for speed_m_s in CLOSING_SPEEDS_M_S[shown]]
    rows = np.column_stack(
        [ELEVATIONS_DEG, np.ceil(trial.undetected_mm_km[:, shown]), np.ceil(trial.screening_mm_km)]
    )
    return Table(
        "Undetected slant slope by closing speed",
        [Column("Elevation", "deg", ".0f"), *columns, Column("Screen with", "mm/km", ".0f")],
        rows.tolist(),
    )


def estimate_facts(estimate: LayoutEstimate) -> Facts:
    """Give the estimate that follows a drag."""
    trial = estimate.trial
    return Facts(
        _answer(trial, estimate.without, estimate.availability, "about ", 0),
        f"This is an estimate from {estimate.periods} periods. Press Confirm for the full screening.",
        [*_limits(trial), *([] if trial.fault else [SMALL_STRUCTURES])],
    )


def gain_facts(gain: NetworkGain) -> Facts:
    """Give the result of the full screenings."""
    without, quiet, trial, use = gain.without.screening, gain.quiet.screening, gain.trial, gain.use
    case, served = gain.quiet.case, gain.quiet.service
    stations = counted(len(trial.design.network.stations), "station")
    said = f"With {stations} at {case.site.name or case.site.label}, under the threat model '{case.threat}'"
    if served and not served.check.passed:
        said += ", the independent check found a hazardous aircraft, so no period has values."
    else:
        verdict = "reached on" if served and served.meets_target else "not reached even on"
        said += (
            f", the target of {100 * case.service.availability_target:.6g} % is {verdict} a calm day, in the "
            f"{quiet.hours:.3g} h that were screened."
        )
    limits = [] if served and served.meets_target else _limits(trial)
    caveats = dict.fromkeys(
        [
            *limits[:1],
            *with_code(SMALL_STRUCTURES.code, use.cautions),
            *use.cautions,
            *limits,
            *gain.quiet.cautions,
        ]
    )
    return Facts(_answer(trial, without.availability, quiet.availability, "", 1), said, list(caveats))


def basis_table(gain: NetworkGain) -> Table:
    """List what a design saves and costs, and what its guarantee rests on."""
    use, served, guarantee = gain.use, gain.quiet.service, gain.use.cover.guarantee
    factors, timing = mean_inflations(gain.without.screening, gain.quiet.screening), guarantee.timing
    ends = [each.service.worst_end[1].weighted for each in (gain.without, gain.quiet) if each.service]
    interrupted = (
        f"1 approach in {1 / use.interruption_probability:,.0f}" if use.interruption_probability else "none"
    )
    rows = [
        [
            "Worst runway end, with satellite outages",
            " without, and ".join(map(percent_down, ends)) + " with",
        ],
        [
            "Mean factor on σ_pr_gnd",
            f"{factors[0]:.2f} without, and {factors[1]:.2f} with" if factors else "–",
        ],
        ["Interrupted by a false alert, estimated", interrupted],
        ["Probability of missed detection", f"{use.missed_detection_probability:g}"],
        ["Detection, link and changeover", f"{timing.delay_s:g} s"],
        ["Margin for ragged walls", f"{guarantee.margin:g}"],
        ["Noise", use.noise[0].upper() + use.noise[1:]],
        ["Random fronts that exceeded their slope", f"{use.check.exceeded:,} of {use.check.draws:,}"],
    ]
    if served:
        rows.append(
            [
                "Random aircraft at risk",
                f"{served.check.hazardous:,} of {served.check.with_approach:,} that could fly",
            ]
        )
    return Table("What the gain rests on", [Column("Figure"), Column("Value")], rows)


def curves_chart(curves: GainCurves) -> Chart:
    """Draw the availability against the number of stations, against their distance, and with one out."""
    without = Rule("y", 100 * curves.without, colour="muted", label="Without a network")

    def curve(shares: dict[int, float] | dict[float, float]) -> list[Mark]:
        x, y = list(shares), [100 * share for share in shares.values()]
        return [without, Line(x, y, colour="accent"), Points(x, y, colour="accent")]

    plots = [
        Plot(Axis("Stations"), _AVAILABILITY, curve(curves.by_count), title="Proposed layouts"),
        Plot(
            Axis("Radius", "km"),
            _AVAILABILITY,
            curve(curves.by_radius_km),
            title=f"{curves.ring_count} on a ring",
        ),
    ]
    if curves.one_out:
        at, names = (
            np.arange(len(curves.one_out) + 1.0),
            [f"{index + 1}" for index in range(len(curves.one_out))],
        )
        bars = Bars(
            at - 0.35, at + 0.35, 0.0, 100 * np.array([curves.planned, *curves.one_out]), colour="accent"
        )
        plots.append(
            Plot(
                Axis("Station out", names=["none", *names]),
                _AVAILABILITY,
                [bars, without],
                title="Your layout",
            )
        )
    return Chart(
        "Availability of other layouts on a calm day",
        plots,
        columns=len(plots),
        caveats=[curves_note(curves)],
    )


def curves_note(curves: GainCurves) -> str:
    """Say how good the estimates are, and what the loss of a station costs."""
    said = f"Each figure is an estimate from {curves.periods} periods, and is good to about ten points."
    if curves.one_out:
        worst = int(np.argmin(curves.one_out))
        said += (
            f" Your layout gives about {100 * curves.planned:.0f} %, and {100 * curves.one_out[worst]:.0f} % "
            f"without {station_name(worst)}."
        )
    return said


def curves_table(curves: GainCurves) -> Table:
    """List the layouts that were tried."""
    layouts = {
        "No network": curves.without,
        **{f"{counted(count, 'station')}, as proposed": share for count, share in curves.by_count.items()},
        **{f"{curves.ring_count} stations at {km:g} km": share for km, share in curves.by_radius_km.items()},
        **{f"Without {station_name(index)}": share for index, share in enumerate(curves.one_out)},
    }
    rows: list[list[Cell]] = [
        [name, 100 * share, 100 * (share - curves.without)] for name, share in layouts.items()
    ]
    columns = [Column("Layout"), Column("Availability", "%", ".0f"), Column("Gain", "points", "+.0f")]
    return Table("Availability of other layouts on a calm day", columns, rows, caveats=[curves_note(curves)])


def year_facts(year: YearlyGain) -> Facts:
    """Give the availability over the year."""
    items = [
        Fact("Without the network", percent_down(year.without)),
        Fact("Over the year", percent_down(year.availability)),
        Fact("Gain over the year", f"{100 * (year.availability - year.without):+.1f} points"),
    ]
    caveats = ["The case's threat model is taken to hold at all hours, and no station is ever out of order."]
    if year.covered_share < 1 and year.availability_where_covered is not None:
        items.append(Fact("In the hours with data", percent_down(year.availability_where_covered)))
        caveats.insert(
            0,
            f"The archive covers only {100 * year.covered_share:.0f} % of the hours and months of a year. "
            "The others count as disturbed, and earn nothing.",
        )
    said = "The network earns its gain only while the ionosphere is calm and the receivers keep their lock."
    return Facts(items, said, caveats)


def year_chart(year: YearlyGain) -> Chart:
    """Draw the availability by month and local hour."""
    scale = ColourScale(
        "Availability", "%", (100 * year.without, max(100 * year.quiet, 100 * year.without + 1))
    )
    cells = Heatmap(np.arange(25.0), np.arange(13.0) - 0.5, 100 * year.by_hour, scale)
    plot = Plot(Axis("Local solar time", "h"), Axis("Month", names=MONTHS.names), [cells])
    return Chart("Availability with the network through the year", [plot])


def played_chart(played: PlayedField, satellite: str) -> Chart:
    """Draw the slope that one satellite is screened with, beside the true slope at the airport."""
    name, sky = satellite if satellite in played.true_mm_km else played.satellite, played.cover.sky
    (time_s, true_mm_km), column = played.true_mm_km[name], sky.satellites.index(name)
    model_mm_km = np.where(sky.in_view, sky.model_mm_km, np.nan)[:, column]
    lowered_mm_km = played.cover.lowered_at_mm_km(name, time_s)
    marks = [
        Line(sky.starts_s, model_mm_km, colour="danger", dashed=True, label="Threat model"),
        Line(time_s, lowered_mm_km, colour="accent", bold=True, label="Guaranteed"),
        Line(time_s, true_mm_km, colour="ink", label="Truth"),
    ]
    return Chart(
        "The guarantee and the truth at the airport",
        [Plot(Axis("GPS time", time=True), _SLOPE, marks, title=name)],
    )


def played_facts(played: PlayedField) -> Facts:
    """Say whether the guarantee held under a simulated field."""
    below, cover = played.below_truth, played.cover
    items = [
        Fact("Epochs below the truth", f"{below:,}", "danger" if below else "good"),
        Fact("Periods ended early", f"{cover.cut.sum():,} of {len(cover.cut):,}"),
    ]
    return Facts(
        items, f"{played.description}. Stations are simulated at {FASTEST_INTERVAL_S:g} s or slower."
    )


def _answer(trial: LayoutTrial, without: float, quiet: float, about: str, digits: int) -> list[Fact]:
    def percent(share: float) -> str:
        return f"{about}{math.floor(10**digits * 100 * share + 1e-9) / 10**digits:.{digits}f} %"

    row = ELEVATIONS_DEG.tolist().index(_SHOWN_ELEVATION_DEG)
    return [
        Fact("Without the network", percent(without)),
        Fact("With it, on a calm day", percent(quiet)),
        Fact(
            "Gain",
            f"{about}{100 * (quiet - without):+.{digits}f} points",
            "good" if quiet > without else "warning",
        ),
        Fact(
            f"Slope for screening at {_SHOWN_ELEVATION_DEG:g}°",
            f"{math.ceil(trial.screening_mm_km[row])} of {trial.model_mm_km[row]:.0f} mm/km",
        ),
    ]


def _limits(trial: LayoutTrial) -> list[str]:
    """Say what keeps the slopes from being lower."""
    if trial.fault:
        return [trial.fault]
    guarantee, row = trial.design.guarantee, ELEVATIONS_DEG.tolist().index(_SHOWN_ELEVATION_DEG)
    floor_mm_km = guarantee.defences.monitored_mm_km(trial.model_mm_km, CLOSING_SPEEDS_M_S[-1:])[row]
    reach_km, side = weakest_side(guarantee.offsets_km)
    if trial.screening_mm_km[row] <= 1.02 * floor_mm_km:
        said = (
            "Fast fronts limit the gain. They reach the aircraft before an alert can, and only the GBAS "
            "station's own monitors bound their error."
        )
    elif (
        guarantee.bubble_share(np.ones(len(guarantee.offsets_km), dtype=bool)).min(initial=1)
        < _SEEN_OF_A_BUBBLE
    ):
        said = (
            "The gaps between the stations limit the gain. A slow bubble can lie between them so that their "
            "delays differ little. More stations, or one at the airport, would earn more."
        )
    else:
        said = (
            f"The stations reach only {reach_km:.0f} km towards the {side}. A slow front near that edge "
            "hides in the noise of levelling, and an aircraft that flies through it keeps the error. "
            "Quieter receivers, or more stations on a wider ring, would earn more."
        )
    unhelped_deg = ELEVATIONS_DEG[trial.screening_mm_km >= trial.model_mm_km]
    if len(unhelped_deg) == len(ELEVATIONS_DEG):
        return [
            "The network could miss fronts as steep as those of the threat model, so it earns nothing.",
            said,
        ]
    low = (
        [f"Satellites up to about {unhelped_deg.max():g}° keep the threat model's slope."]
        if len(unhelped_deg)
        else []
    )
    return [said, *low]
