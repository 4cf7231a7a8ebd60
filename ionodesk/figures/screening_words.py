"""A service and its check, in sentences."""

from ionodesk.charts.content import Column, Fact
from ionodesk.gbas.service.check import Approaching, CheckResult


def aircraft_text(aircraft: Approaching) -> str:
    """Where and when it is, and which satellites it lacks."""
    lacking = f"without {' '.join(aircraft.missing)}" if aircraft.missing else "with all satellites"
    return (
        f"at {Column('', format='time').text(aircraft.time_s)}, {aircraft.distance_km:.1f} km out at "
        f"{aircraft.speed_m_s:.0f} m/s, heading {aircraft.heading_deg:g}°, {aircraft.airborne}, {lacking}"
    )


def check_fact(check: CheckResult) -> Fact:
    """The verdict of the independent check."""
    if not check.passed:
        return Fact(
            "Independent check", f"FAILED: {check.hazardous:,} of {check.draws:,} hazardous", "danger"
        )
    if not check.with_approach:
        return Fact("Independent check", "nothing to check", "warning")
    return Fact("Independent check", f"0 of {check.draws:,} hazardous", "good")


def check_text(check: CheckResult) -> str:
    """Its count, the worst MIEV and the margin that is left."""
    if not check.draws:
        return "No period has values, so there is nothing to check."
    if check.worst is None:
        return f"None of {check.draws:,} random aircraft had a usable subset."
    if check.passed:
        return f"The check's worst MIEV is {check.worst_miev_m:.2f} m, {check.margin_m:.2f} m below the TEL."
    return (
        f"These values must not be broadcast: {check.hazardous:,} of {check.draws:,} random aircraft had a "
        f"hazardous subset. The worst MIEV, {check.worst_miev_m:.1f} m, was {aircraft_text(check.worst)}."
    )
