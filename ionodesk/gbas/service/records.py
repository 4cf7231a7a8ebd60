"""A service's result and a check's result as plain records."""

from dataclasses import asdict

from ionodesk.gbas.service.availability import RunwayAvailability
from ionodesk.gbas.service.check import Approaching, CheckResult
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.gnss.time import to_iso


def service_summary(found: ServiceScreening) -> dict[str, object]:
    """The headline figures that a service adds to those of a screening."""
    service = found.service
    return {
        **_availability_record(found.overall),
        "availability_target": service.availability_target,
        "meets_target": found.meets_target,
        "availability_gps_alone": found.gps_alone,
        "availability_with_galileo": found.with_galileo,
        "judged_on": "gps" if found.gps_alone is None else service.judged_on,
        "changeover_s": service.changeover_s,
        "changeover_cost": found.changeover_cost,
        "worst_end": found.worst_end[0],
        "runway_ends": [
            {
                "name": covered.name,
                "heading_deg": covered.heading_deg,
                "distances_km": covered.distances_km,
                **_availability_record(end),
                "meets_target": end.meets(service.availability_target),
            }
            for covered, end in zip(found.fleet.ends, found.by_end.values(), strict=True)
        ],
        "distances_km": service.distances_km,
        "speeds_m_s": [service.min_speed_m_s, service.max_speed_m_s],
        "period_s": found.screening.step_s,
        "search_margin": found.fleet.margin,
        "range_errors": "simulation" if any(found.trial.threat.simulated) else "table",
        "check": check_record(found.check),
    }


def check_record(check: CheckResult) -> dict[str, object]:
    """The count, the worst MIEV and the margin that is left."""
    return {
        "passed": check.passed,
        "draws": check.draws,
        "seed": check.seed,
        "draws_with_usable_subset": check.with_approach,
        "draws_in_changeover": check.in_changeover,
        "hazardous": check.hazardous,
        "worst_miev_m": check.worst_miev_m,
        "margin_m": check.margin_m,
    }


def aircraft_record(aircraft: Approaching | None) -> dict[str, object] | None:
    """With its time in ISO 8601."""
    if aircraft is None:
        return None
    record = asdict(aircraft)
    return {"time": to_iso(record.pop("time_s")), **record}


def _availability_record(found: RunwayAvailability) -> dict[str, float]:
    return {
        "availability": found.all_in_view,
        "availability_weighted": found.weighted,
        "availability_weighted_error": found.weighted_error,
        "longest_outage_s": found.longest_outage_s,
    }
