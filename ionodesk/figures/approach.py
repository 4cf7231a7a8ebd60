"""Figures of one front flown."""

from collections.abc import Mapping

import numpy as np

from ionodesk.approach.detection import CASE_NAMES, CASES, Case
from ionodesk.approach.flight import Flight
from ionodesk.arrays import Floats
from ionodesk.charts.content import Fact, Facts
from ionodesk.charts.spec import (
    Arrow,
    Axis,
    Band,
    Chart,
    Colour,
    Line,
    Mark,
    Plot,
    Points,
    Rule,
    Stripe,
)

CASE_COLOURS: dict[Case, Colour] = {"none": 1, "ground": 0, "air": 3, "both": 2}
_TIME = Axis("Time from the decision point", "s")
_WORST = Axis("Worst error", "m", include=(0,))
_WHO: dict[Case, str] = {"ground": "Ground", "air": "Aircraft"}


def flight_facts(flight: Flight) -> Facts:
    """The worst range error at the decision point under each monitoring case."""
    chosen, approach = flight.settings.monitors, flight.approach
    items = [
        Fact(CASE_NAMES[case], f"{flight.worst[case].error_m:.2f} m", "accent" if case == chosen else "ink")
        for case in CASES
    ]
    note = (
        f"Largest range error over all timings, {approach.distance_km:g} km from the station, with "
        f"{flight.detection.description}. The front goes {direction_words(flight.direction_deg)}."
    )
    if abs(np.cos(np.radians(flight.direction_deg))) < 0.5:
        note += " It meets both receivers nearly at once; along the approach it would do more harm."
    return Facts(items, note)


def direction_words(direction_deg: float) -> str:
    """A direction relative to the approach."""
    off_deg = min(direction_deg % 360, -direction_deg % 360)
    return {0: "in the aircraft's direction", 180: "against the aircraft"}.get(
        round(off_deg), f"{off_deg:.0f} deg off the aircraft's course"
    )


def scene(flight: Flight, time_s: float) -> Chart:
    """Aircraft, front and station at one moment, with the delay that each point of the approach sees."""
    now_s = np.array([time_s])
    along = float(np.round(np.cos(np.radians(flight.direction_deg)), 12))
    front, edge_km = flight.front, float(flight.leading_edge_km(now_s)[0])
    first_km, last_km = flight.aircraft_km(flight.time_s[[0, -1]])
    view_km = (first_km - 5, max(last_km, 0) + 15)
    corners_km = np.array([edge_km, edge_km - front.width_km]) / along if along else np.empty(0)
    x_km = np.unique(np.clip([*view_km, *corners_km], *view_km))

    def delay_m(at_km: Floats) -> Floats:
        return np.asarray(front.slope_mm_km / 1000 * np.clip(edge_km - at_km * along, 0, front.width_km))

    aircraft_km, top_m = flight.aircraft_km(now_s), front.delay_m
    marks: list[Mark] = [
        Band(x_km, np.zeros(len(x_km)), delay_m(x_km), colour="warning"),
        Line(x_km, delay_m(x_km), colour="warning", bold=True, label="Delay"),
        Rule("x", -flight.approach.distance_km, colour="muted", label="Decision point"),
        Points([0], delay_m(np.zeros(1)), symbol="square", size=10, colour=0, label="Station"),
        Points(aircraft_km, delay_m(aircraft_km), symbol="triangle", size=12, colour=3, label="Aircraft"),
    ]
    if along and front.speed_m_s > 0:
        length_km = np.sign(along) * (view_km[1] - view_km[0]) / 14
        middle_km = float(
            np.clip(corners_km.mean(), view_km[0] + abs(length_km), view_km[1] - abs(length_km))
        )
        marks.append(
            Arrow(
                (middle_km - length_km / 2, middle_km + length_km / 2), (1.15 * top_m,) * 2, colour="warning"
            )
        )
    x = Axis("Along the approach, from the station", "km", range=(float(view_km[0]), float(view_km[1])))
    y = Axis("Slant delay", "m", range=(-0.12 * top_m, 1.3 * top_m))
    return Chart("Aircraft, front and station", [Plot(x, y, marks)])


def moment_words(flight: Flight, time_s: float) -> str:
    """Give the time and the error at one moment of the flight, in words."""
    out = flight.excluded_s is not None and time_s > flight.excluded_s
    error = "satellite excluded" if out else f"error {flight.error_m(np.array([time_s]))[0]:.2f} m"
    return f"At {round(time_s)} s: {error}"


def error_history(flight: Flight, time_s: float | None = None) -> Chart:
    """The differential error along the approach, with the moments of detection (Luo's Figure 10)."""
    first_s, last_s, out_s = flight.time_s[0], flight.time_s[-1], flight.excluded_s
    times_s = np.unique(np.clip([*np.linspace(first_s, last_s, 390), 0.0, out_s or 0.0], first_s, last_s))
    error_m = flight.error_m(times_s)
    marks: list[Mark] = []
    if out_s is not None and out_s < last_s:
        marks.append(Stripe("x", max(out_s, first_s), last_s, colour="muted", label="Excluded"))
        marks.append(Line(times_s, np.where(times_s >= out_s, error_m, np.nan), colour="muted", dashed=True))
        error_m = np.where(times_s <= out_s, error_m, np.nan)
    marks.append(Rule("x", 0.0, colour="muted"))
    for case, who in _WHO.items():
        smoothed_m = flight.smoothed_m(getattr(flight.encounter, case), times_s)
        marks.append(Line(times_s, smoothed_m, colour=CASE_COLOURS[case], label=who))
    marks.append(Line(times_s, error_m, colour="ink", bold=True, label="Differential"))
    for case, who in _WHO.items():
        if (alarm_s := flight.detected_s[case]) is not None and first_s <= alarm_s <= last_s:
            in_use = flight.settings.monitors in (case, "both")
            name = f"{who} {'detects' if in_use else 'would detect'}"
            at_m = flight.error_m(np.array([alarm_s]))
            marks.append(
                Points(
                    [alarm_s],
                    at_m,
                    symbol="diamond",
                    size=10,
                    hollow=not in_use,
                    colour=CASE_COLOURS[case],
                    label=name,
                )
            )
    if time_s is not None:
        marks.append(Rule("x", time_s, colour="ink"))
    return Chart(
        "Smoothed range errors along the approach",
        [Plot(_TIME, Axis("Range error", "m", include=(0,)), marks)],
    )


def case_lines(x: Floats, values: Mapping[Case, Floats]) -> list[Mark]:
    """A curve for each monitoring case, dashed in turn so that curves which coincide both show."""
    return [
        Line(
            x,
            values[case],
            colour=CASE_COLOURS[case],
            label=CASE_NAMES[case],
            bold=case == "none",
            dashed=case in ("air", "both"),
        )
        for case in CASES
    ]


def error_by_timing(flight: Flight) -> Chart:
    """The error at the decision point against the timing (Luo's Figure 12)."""
    edge_km, errors_m = flight.error_by_timing()
    marks = case_lines(edge_km, errors_m)
    for case, worst in flight.worst.items():
        if worst.edge_km is not None:
            at_m = flight.encounter.error_m(flight.front.slope_mm_km, np.array([1000 * worst.edge_km]))
            tips = [f"{CASE_NAMES[case]}: {worst.error_m:.2f} m at worst"]
            marks.append(Points([worst.edge_km], at_m, colour=CASE_COLOURS[case], tips=tips))
    marks.append(Rule("x", flight.edge_km, colour="ink"))
    x = Axis("Leading edge past the station at the decision point", "km")
    return Chart(
        "Error at the decision point against timing", [Plot(x, Axis("Range error", "m", include=(0,)), marks)]
    )


def worst_by_distance(flight: Flight) -> Chart:
    """The worst error against the decision distance (Luo's Figure 15)."""
    held_km = flight.approach.distance_km
    distance_km = np.unique([*np.linspace(0, max(50.0, 1.2 * held_km), 251), held_km])
    return _worst_by(
        "decision distance", "km", distance_km, flight.worst_by(distance_km=distance_km), held_km
    )


def worst_by_speed(flight: Flight) -> Chart:
    """The worst error against the front's speed."""
    held_m_s = flight.front.speed_m_s
    speed_m_s = np.unique([*max(1000.0, 1.2 * held_m_s) * np.linspace(0, 1, 381) ** 2, held_m_s])
    return _worst_by("front speed", "m/s", speed_m_s, flight.worst_by(speed_m_s=speed_m_s), held_m_s)


def worst_by_direction(flight: Flight) -> Chart:
    """The worst error against the front's direction (Luo's Figure 17)."""
    held_deg = min(flight.direction_deg, 360 - flight.direction_deg)
    direction_deg = np.unique([*np.linspace(0, 180, 361), held_deg])
    errors_m = flight.worst_by(direction_deg=direction_deg)
    return _worst_by("direction to the approach", "deg", direction_deg, errors_m, held_deg)


def _worst_by(what: str, unit: str, x: Floats, errors_m: Mapping[Case, Floats], held: float) -> Chart:
    marks = [*case_lines(x, errors_m), Rule("x", held, colour="ink")]
    return Chart(f"Worst error against {what}", [Plot(Axis(what.capitalize(), unit), _WORST, marks)])
