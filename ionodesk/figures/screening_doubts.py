"""Where a screening case assumes less than the study itself has measured."""

from collections.abc import Sequence

from ionodesk.charts.content import Fact
from ionodesk.fronts.event import Event
from ionodesk.study.steps.screening import CaseResult
from ionodesk.study.steps.threat import measured_front
from ionodesk.threat.envelope import outside


def doubts(result: CaseResult, catalogue: Sequence[Event], measured_mm_km: float | None) -> list[Fact]:
    """Accepted events outside the screened model, and a measured sigma_vig above the nominal one."""
    found = []
    fronts = [measured_front(event) for event in catalogue if event.slope_mm_km is not None]
    if count := len(outside(fronts, result.screening.threat)):
        kind = "Synthetic" if any(event.synthetic for event in catalogue) else "Accepted"
        found.append(Fact(f"{kind} events outside the model", f"{count} of {len(fronts)}", "danger"))
    if measured_mm_km is not None and measured_mm_km > result.case.gbas.sigma_vig_mm_km:
        found.append(Fact("Measured σ_vig, above the nominal", f"{measured_mm_km:.2f} mm/km", "danger"))
    return found
