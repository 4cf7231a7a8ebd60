"""The sheet for the station: all that its owner must load, and keep true, for it to screen by itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionodesk.charts.content import Column, Table, Tone
from ionodesk.figures.screening_words import SCENARIOS
from ionodesk.gbas.broadcast import GROUND_STEP_M, P_STEP, rounded_up
from ionodesk.gbas.protection import lateral_alert_limit_m, vertical_alert_limit_m
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.gbas.sigmas import sigma_pr_gnd_m
from ionodesk.gbas.site import FOOT_M
from ionodesk.gbas.sweeps import steepest_mm_km
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import counted, listed

NO_SHEET = "Only a case that is screened for a service has a sheet. Set Cover to service, on the Service tab."
_ELEVATIONS_DEG = 5.0, 15.0, 35.0, 45.0, 90.0
_RELATIVE_M_S = 0.0, 60.0, 120.0
_FAR_KM = 1e4
_PAIR_ERRORS = {"absolute": "their sizes add", "signed": "they add with their signs"}
_ENDS_IN_A_ROW = 3

_Rows = Iterator[tuple[str, str]]


def sheet_table(result: CaseResult, doubts: Sequence[str] = ()) -> Table | str:
    """Make the sheet. `doubts` are what the study knows against the case, and head it."""
    if (served := result.service) is None:
        return NO_SHEET
    against = [*doubts, *_against(result, served)]
    status = [("Caution", text) for text in against] or [("Status", "The independent check has passed.")]
    rows = [*status, *_station(served), *_threat(served), *_aircraft(served), *_duties(result, served)]
    tones: list[Tone] = ["warning" if index < len(against) else "ink" for index in range(len(rows))]
    title = f"Sheet for the station, {result.case.name}"
    return Table(title, [Column("Item"), Column("Value")], rows, tones=tones)


def _against(result: CaseResult, served: ServiceScreening) -> Iterator[str]:
    """A station has its own almanac, so nominal orbits weaken the availability here, but not the sheet."""
    if not served.check.passed:
        yield "Do not load this sheet: the independent check found a hazardous aircraft."
    elif not served.check.with_approach:
        yield "The approach was never available, so the independent check could test nothing."
    yield from (each.text for each in result.departed("unsafe", "study"))
    yield from served.screening.threat.caveats
    if result.case.span.night_only:
        yield "Only the night was screened. The station must not offer the approach by day on this sheet."
    if served.trial.threat.slopes:
        yield "The availability rests on a monitoring network. Without its slopes, the threat model holds."


def _station(served: ServiceScreening) -> _Rows:
    setup, service = served.fleet.setup, served.service
    site, gbas = setup.site, setup.gbas
    place = f"{site.lat_deg:.6f}°, {site.lon_deg:.6f}°, {site.height_m:g} m above the ellipsoid"
    yield "Ground station", f"{site.name}: {place}" if site.name else place
    sectors = (
        f"{one.elevation_deg:g}° from {one.from_deg:g}° to {one.to_deg:g}°" for one in site.mask_sectors
    )
    yield "Elevation mask", "; ".join([f"{site.mask_deg:g}°", *sectors])
    systems = "GPS" if served.gps_alone is None else "GPS and Galileo"
    yield "Equipment", f"{systems}, {gbas.receivers} receivers, smoothing over {gbas.smoothing_s:g} s"
    elevations_deg = np.array([at for at, _ in gbas.ground_curve] or _ELEVATIONS_DEG)
    sigmas_m = rounded_up(sigma_pr_gnd_m(elevations_deg, gbas), GROUND_STEP_M)
    curve = ", ".join(f"{m:.2f} m at {deg:g}°" for m, deg in zip(sigmas_m, elevations_deg, strict=True))
    yield "Nominal σ_pr_gnd", f"{'Own curve' if gbas.ground_curve else f'GAD {gbas.gad}'}: {curve}"
    yield "Nominal σ_vig", f"{served.screening.nominal_sigma_vig_mm_km:g} mm/km"
    if service.other_sigma_vig_mm_km:
        yield "σ_vig at other hours", listed(f"{mm_km:g} mm/km" for mm_km in service.other_sigma_vig_mm_km)
    yield "Ephemeris", f"P {float(rounded_up(gbas.p_value, P_STEP)):.6f} m/m, K_md_e {gbas.k_md_e:g}"
    yield (
        "Troposphere",
        f"Refractivity sigma {gbas.refractivity_sigma:g}, scale height {gbas.scale_height_m:,.0f} m",
    )
    yield "Update time", f"{served.screening.step_s:g} s, with {setup.inflation.method} inflation"
    yield "Changeover time", f"{service.changeover_s:g} s"


def _threat(served: ServiceScreening) -> _Rows:
    model, scenario = served.screening.threat, served.fleet.setup.scenario
    slopes = ", ".join(f"{mm_km:.4g} mm/km at {deg:g}°" for deg, mm_km in model.slope_by_elevation)
    if len(model.slope_by_elevation) == 1:
        slopes = f"{model.slope_by_elevation[0][1]:.4g} mm/km at every elevation"
    yield "Threat model", f"{model.name}: {'vertical' if model.vertical else 'slant'} slopes up to {slopes}"
    if model.slope_by_speed:
        yield (
            "Slope by speed",
            ", ".join(f"{mm_km:.4g} mm/km at {m_s:g} m/s" for m_s, mm_km in model.slope_by_speed),
        )
    direction = "eastward" if model.eastward else "in any direction"
    yield "Fronts", (
        f"{model.min_speed_m_s:g} to {model.max_speed_m_s:g} m/s {direction}, {model.min_width_km:g} to "
        f"{model.max_width_km:g} km wide, with up to {model.max_delay_m:.4g} m of delay"
    )  # fmt: skip
    weighted = f"they add with their signs, or with one turned and times {scenario.opposite_weight:g}"
    pair_error = _PAIR_ERRORS.get(scenario.pair_error, weighted)
    yield (
        "Scenario",
        f"{SCENARIOS[scenario.kind].capitalize()}; of two errors, {pair_error}",
    )
    rule, slope_mm_km = served.trial.threat.rules[0], np.array(steepest_mm_km(model))
    # Far enough out, only the part of the error that grows with the separation is left. All is rounded up.
    growth_mm_km = rule.error_m(slope_mm_km, np.array(_RELATIVE_M_S), _FAR_KM) * 1000 / _FAR_KM
    factor = np.ceil(100 * growth_mm_km[0] / slope_mm_km - 1e-9) / 100
    yield "Range error", f"{factor:.2f} × slope × separation, which is distance + 2 × smoothing time × speed"
    if scenario.kind != "bound":
        for speed_m_s, mm_km in zip(_RELATIVE_M_S[1:], np.ceil(growth_mm_km[1:]), strict=True):
            cap_m = scenario.moderate_error_m if speed_m_s <= scenario.moderate_m_s else scenario.fast_error_m
            text = f"From {speed_m_s:g} m/s past the pierce point, at most the larger of {cap_m:g} m and"
            yield "Faster fronts", f"{text} {mm_km:.0f} mm/km × separation"


def _aircraft(served: ServiceScreening) -> _Rows:
    fleet, service, gbas = served.fleet, served.service, served.fleet.setup.gbas
    for index, zone in enumerate(fleet.zones):
        point = zone.point
        limits = (
            f"VAL {vertical_alert_limit_m(gbas, point):.4g} m, LAL {lateral_alert_limit_m(gbas, point):.4g} m"
        )
        limits += f", TEL {point.tel_m:g} m" if point.tel_m else ", not screened"
        where = f"{point.label} and " if index else ""
        yield f"Limits at {where}{point.height_m / FOOT_M:,.0f} ft", limits
    yield (
        "Approach data",
        f"FASVAL {gbas.fasval_m:g} m, FASLAL {gbas.faslal_m:g} m, glide path {gbas.glide_path_deg:g}°",
    )
    yield "Aircraft", (
        f"{service.min_speed_m_s:g} to {service.max_speed_m_s:g} m/s; {listed(fleet.classes)}; each may lack "
        f"{counted(fleet.setup.scenario.lost, 'satellite')}"
    )  # fmt: skip
    ends = [
        ("" if end.name.startswith(f"{end.heading_deg:g}°") else f"{end.name}: ")
        + f"{end.heading_deg:g}° true, {end.distances_km[0]:.4g} to {end.distances_km[1]:.4g} km"
        for end in fleet.ends
    ]
    each = 1 if len(ends) <= 2 * _ENDS_IN_A_ROW else _ENDS_IN_A_ROW
    for first in range(0, len(ends), each):
        yield "Runway end" if each == 1 else "Runway ends", "; ".join(ends[first : first + each])


def _duties(result: CaseResult, served: ServiceScreening) -> _Rows:
    duties = [
        "It screens with the current almanac, and anew as soon as a satellite goes out of service.",
        f"It keeps a margin of {100 * served.fleet.margin:.1f} % on VAL and TEL, and withdraws the "
        "approach for a period that it cannot protect.",
        "It adds a satellite only when a period starts. For the changeover time, it also protects an "
        "aircraft that does not use that satellite yet.",
    ]
    if served.service.changeover_s:
        duties.append(
            "It inflates σ_pr_gnd alone. It sends σ_vig and each P unchanged, also for the changeover time "
            "before it offers the approach."
        )
    yield from (("The station's duty", text) for text in duties)
    yield from (("Assumption", text) for text in result.assumptions)
