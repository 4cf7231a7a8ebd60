"""What each setting of a service would cost in a real station. No setting may give something for nothing.

A setting that gains availability either has its price in the figures already (the mask, the classes of the
equipment, the distances), or it is listed here, and then stands beside the result wherever that goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.settings import Service
from ionodesk.gbas.sigmas import DECISION_HEIGHT_M, GbasSettings, Point, sigma_pr_gnd_m
from ionodesk.gbas.site import FOOT_M, Site
from ionodesk.notices import Notice
from ionodesk.wording import counted, listed

Gravity = Literal["unsafe", "study", "nominal", "assumption"]
"""unsafe: the values do not protect real aircraft. study: it is not the CAT I service that today's aircraft
fly. nominal: the rule is sound, but the satellites are not real. assumption: the provider must show it."""
_GRAVITIES = "unsafe", "study", "nominal", "assumption"
_USUAL_STEP_S = 60.0
_H0_MULTIPLIERS, _LEAST_H1_MULTIPLIER = (5.76, 5.85), 2.87
"""Around the standard's values for any number of receivers."""


@dataclass(frozen=True)
class Departure:
    """One way in which a service takes more for granted than the usual CAT I station."""

    code: str
    gravity: Gravity
    text: str
    remedy: str = ""

    @property
    def notice(self) -> Notice:
        """The standing as a notice: its sentences, with its code."""
        return Notice(self.code, self.text)


def departures(
    setup: Setup, service: Service, step_s: float, *, galileo: bool = False, nominal: tuple[str, ...] = ()
) -> list[Departure]:
    """List them, the gravest first. `nominal` names the constellations that have no real orbits."""
    every = [
        *_of_protection(setup.scenario, service),
        *_of_standard(setup.gbas, setup.points[0]),
        *_of_equipment(setup.gbas, setup.site),
        *_of_threat(setup.scenario),
        *_of_operation(service, step_s),
    ]
    if galileo and service.judged_on == "galileo":
        text = "This is a study for aircraft that use Galileo too. Today's CAT I service has GPS alone."
        every.append(Departure("galileo", "study", text, "Judge the availability on GPS alone."))
    if nominal:
        text = (
            f"The orbits of {listed(nominal)} are nominal ones, so these values are for study only and must "
            "not be broadcast."
        )
        every.append(Departure("nominal-orbits", "nominal", text, "Give a real almanac."))
    return gravest_first(every)


def gravest_first(every: list[Departure]) -> list[Departure]:
    """Sort departures by their gravity."""
    return sorted(every, key=lambda departure: _GRAVITIES.index(departure.gravity))


def _of_protection(scenario: Scenario, service: Service) -> Iterator[Departure]:
    usual_s = Service().changeover_s
    if not service.changeover_s:
        yield Departure(
            "no-changeover",
            "unsafe",
            "The changeover time is 0 s. An aircraft gets new values seconds apart, and these values do not "
            "protect it in that time.",
            f"Set the changeover time, for example to {usual_s:g} s.",
        )
    elif service.changeover_s < usual_s:
        text = f"Every aircraft gets all new values within {service.changeover_s:g} s."
        yield Departure("short-changeover", "assumption", text)
    if not scenario.lost:
        yield Departure(
            "none-lost",
            "unsafe",
            "No lost satellite was screened. These values do not protect an aircraft that loses one, as it "
            "may in a turn.",
            "Screen with two satellites lost.",
        )
    elif scenario.lost < Scenario().lost:
        text = f"No aircraft lacks more than {counted(scenario.lost, 'satellite')}. It is usual to allow two."
        yield Departure("few-lost", "assumption", text)
    if service.simulates and service.monitors in ("air", "both"):
        yield Departure(
            "airborne-monitor",
            "study",
            "The range errors count on a monitor in the aircraft, which a CAT I receiver need not have.",
            "Simulate the range errors with the ground monitor alone.",
        )


def _of_standard(gbas: GbasSettings, point: Point) -> Iterator[Departure]:
    usual, usual_tel_m = GbasSettings(), Point().tel_m or 0.0
    no_cat_1 = "This is no CAT I service"
    if gbas.smoothing_s != usual.smoothing_s:
        yield Departure(
            "smoothing",
            "study",
            f"{no_cat_1}: aircraft smooth over {usual.smoothing_s:g} s, and not {gbas.smoothing_s:g} s. The "
            f"sigmas of the noise are those of {usual.smoothing_s:g} s, and would be larger for less.",
            f"Set the smoothing time to {usual.smoothing_s:g} s.",
        )
    for code, label, own_m, most_m in (
        ("fasval", "vertical alert limit", gbas.fasval_m, usual.fasval_m),
        ("faslal", "lateral alert limit", gbas.faslal_m, usual.faslal_m),
    ):
        if own_m > most_m:
            text = f"{no_cat_1}: the {label} is {own_m:g} m, where CAT I has at most {most_m:g} m."
            yield Departure(code, "study", text, f"Set {code.upper()} to {most_m:g} m.")
    low, high = _H0_MULTIPLIERS
    if not low <= gbas.h0_multiplier <= high or gbas.h1_multiplier < _LEAST_H1_MULTIPLIER:
        text = f"{no_cat_1}: aircraft use the standard's K_ffmd and K_md, and not the ones that are set here."
        yield Departure("multipliers", "study", text, "Leave K_ffmd and K_md empty.")
    feet, tel_m = point.height_m / FOOT_M, point.tel_m or 0.0
    if point.height_m > DECISION_HEIGHT_M + 0.1:
        text = (
            f"No approach goes below {feet:,.0f} ft. The tolerable error of {tel_m:g} m there is the "
            "engineer's own figure, which the safety case must justify."
        )
        yield Departure("decision-height", "assumption", text)
    elif point.height_m < DECISION_HEIGHT_M - 1:
        text = f"{no_cat_1}: the decision height is {feet:,.0f} ft, where CAT I has at least 200 ft."
        yield Departure("decision-height", "study", text, "Set the height of the first point to 60.96 m.")
    elif tel_m > usual_tel_m:
        text = f"{no_cat_1}: the TEL is {tel_m:g} m, where {usual_tel_m:g} m is tolerable at 200 ft."
        yield Departure("tel", "study", text, f"Set the TEL of the first point to {usual_tel_m:g} m.")


def _of_equipment(gbas: GbasSettings, site: Site) -> Iterator[Departure]:
    usual, elevations_deg = GbasSettings(), np.arange(site.mask_deg, 90.1)
    of_class_m = sigma_pr_gnd_m(elevations_deg, gbas.replace(ground_curve=()))
    if (sigma_pr_gnd_m(elevations_deg, gbas) < of_class_m - 1e-3).any():
        text = f"The station's errors keep within your curve of sigma_pr_gnd, which is below GAD {gbas.gad}."
        yield Departure("ground-curve", "assumption", text)
    if gbas.p_value < usual.p_value or gbas.k_md_e < usual.k_md_e:
        text = f"The ephemeris monitor supports a P of {gbas.p_value:g} with a K_md_e of {gbas.k_md_e:g}."
        yield Departure("ephemeris", "assumption", text)
    if gbas.refractivity_sigma < usual.refractivity_sigma or gbas.scale_height_m < usual.scale_height_m:
        text = (
            f"A refractivity sigma of {gbas.refractivity_sigma:g} and a scale height of "
            f"{gbas.scale_height_m:,.0f} m bound the local troposphere."
        )
        yield Departure("troposphere", "assumption", text)
    if site.mask_deg < Site().mask_deg:
        usual_deg = Site().mask_deg
        text = (
            f"This is a study of a mask of {site.mask_deg:g}°. Aircraft cannot be relied on to track "
            f"satellites below {usual_deg:g}°."
        )
        yield Departure("low-mask", "study", text, f"Set the elevation mask to {usual_deg:g}°.")


def _of_threat(scenario: Scenario) -> Iterator[Departure]:
    usual = Scenario()
    if scenario.kind != "bound":
        text = "The ground station's monitors detect fast fronts as quickly as the screening assumes."
        yield Departure("monitors", "assumption", text)
    if scenario.kind == "bubble":
        text = f"Every steep gradient is the wall of a bubble within {scenario.tilt_deg:g}° of magnetic north"
        if scenario.spacing_km > usual.spacing_km:
            text += f", and bubbles lie at least {scenario.spacing_km:,.0f} km apart"
        yield Departure("bubbles", "assumption", f"{text}.")
    if scenario.pair_error == "signed":
        text = "The errors on two satellites never have opposite signs."
        yield Departure("pair-error", "assumption", text)
    elif scenario.pair_error == "weighted":
        text = f"Of two errors with opposite signs, one is at most {scenario.opposite_weight:g} of its worst."
        yield Departure("pair-error", "assumption", text)


def _of_operation(service: Service, step_s: float) -> Iterator[Departure]:
    usual = Service()
    if service.min_speed_m_s > usual.min_speed_m_s or service.max_speed_m_s < usual.max_speed_m_s:
        text = f"Every aircraft approaches at {service.min_speed_m_s:g} to {service.max_speed_m_s:g} m/s."
        yield Departure("speeds", "assumption", text)
    if service.ends and service.allowance_km < usual.allowance_km:
        text = f"Decision height lies within {service.allowance_km:g} km of each runway end's distance."
        yield Departure("allowance", "assumption", text)
    if step_s < _USUAL_STEP_S:
        yield Departure("short-period", "assumption", f"The station can screen anew every {step_s:g} s.")
    ours, theirs = (np.cumsum(each.outage_probabilities[::-1]) for each in (service, usual))
    if (ours < theirs - 1e-12).any():
        text = (
            "Satellites are out of service less often than is usually assumed. That raises the availability."
        )
        yield Departure("outages", "assumption", text)
    if service.availability_target < usual.availability_target:
        text = (
            f"A target of {100 * service.availability_target:.6g} % is enough, although CAT I asks for 99 %."
        )
        yield Departure("target", "assumption", text)
