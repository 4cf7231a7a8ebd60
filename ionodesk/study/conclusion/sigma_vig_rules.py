"""The rules on the nominal gradient."""

from collections.abc import Iterator

from ionodesk.gbas.site import Site
from ionodesk.gradients.sigma_vig import LEAST_DAYS, SigmaVig
from ionodesk.study.account import site_key
from ionodesk.study.conclusion.conditions import FARTHEST_PAIR_KM
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, lacking
from ionodesk.study.conclusion.verdicts import Finding, Obstacle
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.wording import counted, listed


def sigma_vig_finding(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    """Judge whether the nominal sigma_vig bounds what was measured."""
    nominal_mm_km, measured, site = own.case.gbas.sigma_vig_mm_km, evidence.sigma_vig, own.case.site
    value = f"The nominal σ_vig of {nominal_mm_km:g} mm/km bounds the gradients of quiet hours."
    if measured is None or (measured.hidden and measured.lowest_mm_km <= nominal_mm_km):
        why = f" Errors of {measured.used.error_mm_km:.1f} mm/km hide it." if measured else ""
        unmeasured = Obstacle(
            "sigma-vig-unmeasured",
            f"The nominal gradient (σ_vig) was not measured, so its value of {nominal_mm_km:g} mm/km is an "
            f"assumption.{why}",
            "Add whole days with quiet hours, of two or more stations. Or waive that.",
            covers={site_key(site): 1 / nominal_mm_km},
        )
        lack = evidence.sigma_vig_lack
        obstacles = lacking(lack) if lack and lack.code != "failed" else (unmeasured,)
        return Finding("sigma_vig", value, f"σ_vig was not measured.{why}", obstacles)
    size_mm_km = measured.lowest_mm_km if measured.hidden else measured.sigma_vig_mm_km
    # A value that is too high must not look equal to the nominal one.
    digits = 2 if round(size_mm_km, 2) != nominal_mm_km else 4
    size = f"{'at least ' if measured.hidden else ''}{size_mm_km:.{digits}f} mm/km"
    result = f"The measured σ_vig is {size}, {measured.scope}."
    if size_mm_km <= nominal_mm_km:
        return Finding("sigma_vig", value, result, tuple(_thin(measured, own)))
    surely = measured.lowest_mm_km > nominal_mm_km
    low = Obstacle(
        "sigma-vig-low",
        f"The measured nominal gradient (σ_vig) of {size} exceeds the {nominal_mm_km:g} mm/km in use."
        + ("" if surely else " The errors of the measurement may explain that."),
        "Raise the nominal σ_vig to the measured value.",
        "not met" if surely else "cannot be shown",
    )
    return Finding("sigma_vig", value, result, (low,))


def _thin(measured: SigmaVig, own: CaseEvidence) -> Iterator[Obstacle]:
    """A little evidence can show that a value is too low, but not that it is high enough."""
    site, nominal_mm_km = own.case.site, own.case.gbas.sigma_vig_mm_km
    if gaps := list(_gaps(measured, site)):
        yield Obstacle(
            "sigma-vig-thin",
            f"The nominal gradient (σ_vig) was measured {listed([text for _, _, text in gaps])}. That cannot "
            "confirm the value in use.",
            f"Measure σ_vig on at least {LEAST_DAYS} whole days, with stations near the airport and near "
            "each other. Or waive that.",
            # A waiver does not outlast a lower value.
            covers={f"{site_key(site)} {key}": amount / nominal_mm_km for key, amount, _ in gaps},
        )


def _gaps(measured: SigmaVig, site: Site) -> Iterator[tuple[str, float, str]]:
    """Give what the measurement lacks: a key for a waiver, how bad it is, and the words."""
    if measured.days < LEAST_DAYS:
        yield "days", LEAST_DAYS - measured.days, f"on only {counted(measured.days, 'day')}"
    if measured.only_quiet_days:
        yield "calmest", 1, "on the calmest days alone"
    if (nearest_km := measured.distances_km[0]) >= FARTHEST_PAIR_KM:
        yield "distance", 1, f"only over distances of {nearest_km:g} km or more"
    if all(ground_km(*place, site.lat_deg, site.lon_deg) > REACH_KM for place in measured.stations.values()):
        yield "reach", 1, f"at no station within {REACH_KM:.0f} km of the airport"
    if measured.one_sided:
        yield "direction", 1, "along one direction only"
    if hidden := sum(period.mostly_hidden for period in measured.periods):
        yield "hidden", hidden, f"with errors that hide most of {counted(hidden, 'period')}"
