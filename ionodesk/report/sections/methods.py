"""The annex of methods, with their equations and the rules of the verdict."""

from ionodesk.charts.content import Heading
from ionodesk.fronts.event import PIERCE_POINT_M_S
from ionodesk.gradients.sigma_vig import LEAST_DAYS
from ionodesk.report.blocks import Block, Prose, items, say
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.conditions import FARTHEST_PAIR_KM
from ionodesk.study.conclusion.episodes import STEEP_MM_KM, STEEP_SHARE
from ionodesk.study.reach import REACH_KM


def _equations(*lines: str) -> list[Prose]:
    return [say(line, style="equation") for line in lines]


_EPISODES: list[Block] = [
    Heading("From observations to delays"),
    "The slant delay I at the first frequency follows from the carrier phases φ1 and φ2 of two frequencies "
    "f1 and f2, in metres. It is scaled to L1. The obliquity factor F turns a vertical delay into a slant "
    "one, for a satellite at the elevation E, the Earth's radius R = 6378.1363 km and the shell's height h "
    "= 350 km.",
    *_equations("I = f2² / (f1² − f2²) × (φ1 − φ2)", "F = 1 / √(1 − (R cos E / (R + h))²)"),
    Heading("Episodes"),
    "An episode begins where the rate of the delay passes a threshold. The threshold is set for each station "
    "and elevation from the mean and the inflated standard deviation in quiet hours, with a multiplier k for "
    "the false alert probability (Caamano et al. 2021). The time lags between stations give the drift of "
    "the disturbance (Mayer et al. 2009). The slope is the rate over the speed at which the disturbance "
    "closes on the ionospheric pierce point (IPP), along the direction n of the drift.",
    *_equations("threshold = |mean| + k × inflated σ", "slope = rate / ((drift − IPP velocity) · n)"),
    "The steepest slope over 5 km is kept, with a range. Its basis is one of the following.",
    *items(
        [
            "Measured drift: the stations, or other satellites of that hour, gave the drift. The slope has a "
            "lower and an upper bound.",
            "Assumed drift: the engineer gave a range of drift. The bounds hold only if that range does.",
            "Station pair: the difference of two stations' delays over their distance. It is a lower bound.",
            "Rate alone: the rate over the fastest possible closing speed. It is a lower bound.",
        ]
    ),
    Heading("The nominal gradient"),
    "σ_vig is the least standard deviation whose Gaussian distribution bounds the vertical gradients between "
    "pierce points in quiet hours, in every month, by day and by night. The constant that levelling and "
    "biases leave in each arc is fitted, and the error of that fit is added.",
    *_equations("vertical gradient = (I1 / F1 − I2 / F2) / distance between the pierce points"),
]
_SCREENING: list[Block] = [
    Heading("Protection levels"),
    "The equations are those of Rungruengwajiake (2017), which cites ICAO (2006). The aircraft is at the "
    "distance x from the ground station and flies at the speed v, and τ is the smoothing time. G is the "
    "geometry matrix, and W weights each satellite i by 1 / σ_i². S_vert is the vertical row of S, plus the "
    "along-track row times the tangent of the glide path angle. The vertical protection level (VPL) is the "
    "largest of the fault-free level, the ephemeris level, and the level for a fault of one reference "
    "receiver.",
    *_equations(
        "σ_i² = σ_pr_gnd² + σ_air² + σ_tropo² + σ_iono²",
        "σ_iono = F × σ_vig × (x + 2 τ v)",
        "S = (Gᵀ W G)⁻¹ Gᵀ W,    σ_vert² = Σ S_vert,i² σ_i²",
        "fault-free VPL = K_ffmd × σ_vert",
        "ephemeris VPL = max over k of (|S_vert,k| × x × P_k) + K_md_e × σ_vert",
    ),
    Heading("Geometry screening"),
    "A front with the slope g that moves slowly against the pierce point goes undetected, and leaves the "
    "range error ε. A faster front leaves a smaller error, which comes from the table of Rungruengwajiake "
    "(2017) or from an approach simulation after Luo et al. (2003). The maximum ionospheric error in "
    "vertical (MIEV) is taken over every pair of satellites j and k of a subset. The setting 'Pair error' "
    "can replace this sum by a signed one (Mayer et al. 2009).",
    *_equations(
        "ε = g × (x + 2 τ v)",
        "MIEV = max over j and k of (|S_vert,j ε_j| + |S_vert,k ε_k|)",
        "a subset is hazardous if VPL ≤ VAL and MIEV > TEL",
    ),
    "With the service cover, one set of values must leave no hazardous subset at any moment of its period, "
    "for any distance and speed in the ranges, any runway end, any airborne class, and any slope up to the "
    "model's. The search holds the values against sampled aircraft, with a margin for what lies between the "
    "samples. Separate code then tries the rounded values on random aircraft. The method of the papers, "
    "called 'points', screens one aircraft state at one instant.",
    "For some seconds after a change, an aircraft can hold old values of σ_vig and P beside the new "
    "σ_pr_gnd. A service therefore inflates only σ_pr_gnd, and protects an aircraft that does not use a "
    "newly risen satellite yet. The check draws such aircraft too.",
    Heading("Availability"),
    "A period is available if it has safe values, and the protection levels with all satellites in view are "
    "within the alert limits. The availability with outages is estimated from a sample of outages, and its "
    "uncertainty is two standard errors.",
    *_equations(
        "availability = Σ (probability of a state of the constellation × availability in that state)"
    ),
]
_RULES: list[Block] = [
    Heading("The rules of the verdict"),
    "The requirements of a case are not met if any of the following is true.",
    *items(
        [
            "The estimate or the lower bound of an accepted episode lies outside the threat model.",
            "The measured σ_vig exceeds the nominal value by more than its error.",
            "The independent check finds a hazardous aircraft.",
            "The availability of a runway end is below the target by more than its uncertainty.",
        ]
    ),
    "Otherwise, it cannot be shown that they are met if any of the following is true.",
    *items(
        [
            "The data are synthetic, or a result that is needed is stale or cannot be computed.",
            "An error bound of an accepted episode reaches outside the threat model, or the model was drawn "
            "around lower bounds.",
            "A steep episode is unreviewed or has no upper bound, or an unreviewed one lies outside the "
            f"model. An episode is steep if the top of its range reaches {STEEP_MM_KM:g} mm/km, or "
            f"{100 * STEEP_SHARE:g} % of the slope that the model allows. Where there is no upper bound, the "
            f"rate over a closing speed of {PIERCE_POINT_M_S:g} m/s counts as the top of the range, and "
            "any loss of lock counts as steep.",
            "The evidence from near the airport has too few station-hours in storms, at high solar activity, "
            "or in any season and local hour. The annex of settings gives the limits.",
            "A station has more blind time on a day than it usually has, a file is damaged, or data were "
            "taken out of the study.",
            "For an hour or more, no station near the airport had a neighbour to be compared with.",
            f"No station lies within {REACH_KM:g} km of the airport, or the airport was not set.",
            "A day on which a test for gradients fired was not searched for episodes.",
            f"σ_vig was not measured on at least {LEAST_DAYS} days, with a station near the "
            f"airport, and over distances under {FARTHEST_PAIR_KM:g} km.",
            "The screening covers single points only or less than a day, or it takes range errors from a "
            "table that the approach simulation exceeds, or no aircraft in the check had a usable subset.",
            "A served runway end lies outside what was screened, or a setting departs from the CAT I service "
            "that today's aircraft fly.",
            "The availability is within its uncertainty of the target.",
        ]
    ),
    "The engineer can waive an obstacle about the evidence, with a note. A waiver covers only what stood "
    "when "
    "it was given. An episode outside the model, a failed check, a missed target and synthetic data cannot "
    "be waived.",
]


def methods(argument: Argument) -> Section:
    """Describe the methods that this study used."""
    evidence = argument.evidence
    measured = bool(evidence.stations or argument.episodes or evidence.sigma_vig)
    return Section(
        "Methods",
        [*(_EPISODES if measured else []), *(_SCREENING if argument.screened else []), *_RULES],
        key="annex-methods",
    )
