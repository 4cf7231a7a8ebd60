"""The rules on the nominal gradient."""

from collections.abc import Iterator

from ionodesk.gbas.site import Site
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.study.account import site_key
from ionodesk.study.conclusion.conditions import FARTHEST_PAIR_KM
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, days_of, lacking, near
from ionodesk.study.conclusion.verdicts import Finding, Obstacle
from ionodesk.study.reach import REACH_KM
from ionodesk.wording import counted, listed

LEAST_QUIET_DAYS = 5


def sigma_vig_finding(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    """Judge whether the nominal sigma_vig bounds what was measured."""
    nominal_mm_km, found = own.case.gbas.sigma_vig_mm_km, evidence.sigma_vig
    value = f"The nominal σ_vig of {nominal_mm_km:g} mm/km bounds the gradients of quiet days."
    if found is None:
        unmeasured = Obstacle(
            "sigma-vig-unmeasured",
            f"The nominal gradient (σ_vig) was not measured, so its value of {nominal_mm_km:g} mm/km is an "
            "assumption.",
            "Measure σ_vig on quiet days, with two or more stations, or waive that.",
            covers={site_key(own.case.site): 1 / nominal_mm_km},
        )
        lack = evidence.sigma_vig_lack
        obstacles = lacking(lack) if lack and lack.code != "failed" else (unmeasured,)
        return Finding("sigma_vig", value, "σ_vig was not measured.", obstacles)
    # A value that is too high must not look equal to the nominal one.
    digits = 2 if round(found.sigma_vig_mm_km, 2) != nominal_mm_km else 4
    measured = f"{found.sigma_vig_mm_km:.{digits}f} mm/km"
    result = f"The measured σ_vig is {measured}, {found.scope}."
    if found.sigma_vig_mm_km <= nominal_mm_km:
        return Finding("sigma_vig", value, result, tuple(_thin(found, evidence, own.case.site)))
    low = Obstacle(
        "sigma-vig-low",
        f"The measured nominal gradient (σ_vig) of {measured} exceeds the {nominal_mm_km:g} mm/km in use.",
        "Raise the nominal σ_vig to the measured value.",
        "not met",
    )
    return Finding("sigma_vig", value, result, (low,))


def _thin(found: SigmaVig, evidence: StudyEvidence, site: Site) -> Iterator[Obstacle]:
    """A little evidence can show that a value is too low, but not that it is high enough."""
    gaps = []
    if (days := len(days_of(evidence.quiet_stations))) < LEAST_QUIET_DAYS:
        gaps.append(f"on only {counted(days, 'day')}")
    if found.distances_km[0] >= FARTHEST_PAIR_KM:
        gaps.append(f"only over distances of {found.distances_km[0]:g} km or more")
    if not near(evidence.quiet_stations, site):
        gaps.append(f"at no station within {REACH_KM:.0f} km of the airport")
    if gaps:
        yield Obstacle(
            "sigma-vig-thin",
            f"The nominal gradient (σ_vig) was measured {listed(gaps)}. That cannot confirm the value in "
            "use.",
            f"Measure σ_vig on at least {LEAST_QUIET_DAYS} quiet days, with stations near the airport and "
            "near each other. Or waive that.",
            covers={f"{site_key(site)} {gap}": 1.0 for gap in gaps},
        )
