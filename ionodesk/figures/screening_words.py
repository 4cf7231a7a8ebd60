"""A service and its check, in sentences."""

from ionodesk.charts.content import Column, Fact
from ionodesk.gbas.service.check import Approaching, CheckResult
from ionodesk.gbas.service.screening import COST_SAMPLE, ServiceScreening

SCENARIOS = {
    "bound": "the full error on the worst pair of satellites",
    "front": "one front across two satellites",
    "bubble": "one or two plasma bubbles",
}


def aircraft_text(aircraft: Approaching) -> str:
    """Say where and when an aircraft is, and which satellites it lacks."""
    lacking = f"without {' '.join(aircraft.missing)}" if aircraft.missing else "with all satellites"
    return (
        f"at {Column('', format='time').text(aircraft.time_s)}, {aircraft.distance_km:.1f} km out at "
        f"{aircraft.speed_m_s:.0f} m/s, heading {aircraft.heading_deg:g}°, {aircraft.airborne}, {lacking}"
    )


def check_fact(check: CheckResult) -> Fact:
    """Give the verdict of the independent check, on the aircraft that could fly the approach."""
    if not check.passed:
        return Fact(
            "Independent check", f"FAILED: {check.hazardous:,} of {check.with_approach:,} hazardous", "danger"
        )
    if not check.with_approach:
        return Fact("Independent check", "nothing to check", "warning")
    return Fact("Independent check", f"0 of {check.with_approach:,} hazardous", "good")


def check_text(check: CheckResult) -> str:
    """Sum up a check: how many cases it tried, the worst MIEV and the margin that is left."""
    if not check.draws:
        return "No period has values, so there is nothing to check."
    if check.worst is None:
        return f"None of {check.draws:,} random aircraft had a usable subset."
    tried = f"Of {check.draws:,} random aircraft, {check.with_approach:,} had a usable subset"
    if check.passed:
        return (
            f"{tried}, and none a hazardous one. The worst MIEV is {check.worst_miev_m:.2f} m, "
            f"{check.margin_m:.2f} m below the TEL."
        )
    return (
        f"These values must not be broadcast. {tried}, and {check.hazardous:,} a hazardous one. The worst "
        f"MIEV, {check.worst_miev_m:.1f} m, was {aircraft_text(check.worst)}."
    )


def changeover_text(served: ServiceScreening) -> str:
    """Say how the values stay safe while they change, and what that costs."""
    seconds, check = served.service.changeover_s, served.check
    if not seconds:
        return "All values are taken to change at once, which no station can do."
    lost = (1 - served.overall.all_in_view) * len(served.screening.epochs)
    about = "about " if lost > COST_SAMPLE + 0.5 else ""
    cost = f"{about}{100 * served.changeover_cost:.2f} percentage points of"
    return (
        f"For {seconds:g} s after a change, an aircraft may hold old values, so only σ_pr_gnd is "
        f"inflated. The check drew {check.in_changeover:,} aircraft in that time. "
        f"This costs {cost if served.changeover_cost else 'no'} availability."
    )
