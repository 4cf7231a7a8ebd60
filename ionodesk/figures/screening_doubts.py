"""Where a screening case assumes less than the study itself knows."""

from collections.abc import Sequence

from ionodesk.fronts.event import Event
from ionodesk.study.parts.airport import Airport
from ionodesk.study.runway_cover import uncovered_ends
from ionodesk.study.steps.screening import CaseResult
from ionodesk.study.steps.threat import measured_front
from ionodesk.threat.envelope import outside
from ionodesk.wording import counted


def doubts(
    result: CaseResult, airport: Airport | None, catalogue: Sequence[Event], measured_mm_km: float | None
) -> list[str]:
    """Name accepted episodes outside the model, served ends outside the cover, and too low a sigma_vig."""
    said, nominal_mm_km = [], result.case.gbas.sigma_vig_mm_km
    fronts = [measured_front(event) for event in catalogue if event.slope_mm_km is not None]
    if count := len(outside(fronts, result.screening.threat)):
        kind = "synthetic" if any(event.synthetic for event in catalogue) else "accepted"
        verb = "lies" if count == 1 else "lie"
        said.append(f"{count} of {counted(len(fronts), f'{kind} episode')} {verb} outside the threat model.")
    if uncovered := uncovered_ends(result.case, airport):
        said.append(uncovered)
    if measured_mm_km is not None and measured_mm_km > nominal_mm_km:
        said.append(
            f"The measured σ_vig of {measured_mm_km:.2f} mm/km is above the nominal {nominal_mm_km:g} mm/km."
        )
    return said
