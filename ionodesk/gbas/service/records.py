"""A service's result and a check's result as plain records."""

from dataclasses import asdict

from ionodesk.gbas.service.availability import RunwayAvailability
from ionodesk.gbas.service.check import Approaching, CheckResult
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.gnss.time import to_iso


def service_summary(served: ServiceScreening) -> dict[str, object]:
    """The headline figures that a service adds to those of a screening."""
    service = served.service
    return {
        **_availability_record(served.overall),
        "availability_target": service.availability_target,
        "meets_target": served.meets_target,
        "availability_gps_alone": served.gps_alone,
        "availability_with_galileo": served.with_galileo,
        "judged_on": "gps" if served.gps_alone is None else service.judged_on,
        "changeover_s": service.changeover_s,
        "changeover_cost": served.changeover_cost,
        "worst_end": served.worst_end[0],
        "runway_ends": [
            {
                "name": covered.name,
                "heading_deg": covered.heading_deg,
                "distances_km": covered.distances_km,
                **_availability_record(end),
                "meets_target": end.meets(service.availability_target),
            }
            for covered, end in zip(served.fleet.ends, served.by_end.values(), strict=True)
        ],
        "distances_km": service.distances_km,
        "speeds_m_s": [service.min_speed_m_s, service.max_speed_m_s],
        "period_s": served.screening.step_s,
        "search_margin": served.fleet.margin,
        "range_errors": "simulation" if any(served.trial.threat.simulated) else "table",
        "check": check_record(served.check),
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
    """Describe an aircraft as plain data, with its time in ISO 8601."""
    if aircraft is None:
        return None
    record = asdict(aircraft)
    return {"time": to_iso(record.pop("time_s")), **record}


def _availability_record(end: RunwayAvailability) -> dict[str, float]:
    return {
        "availability": end.all_in_view,
        "availability_weighted": end.weighted,
        "availability_weighted_error": end.weighted_error,
        "longest_outage_s": end.longest_outage_s,
    }
