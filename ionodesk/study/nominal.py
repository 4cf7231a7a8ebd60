"""Which sigma_vig a whole assessment puts into the broadcast."""

import math
from collections.abc import Iterator

from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.broadcast import MAX_SIGMA_VIG_MM_KM
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.jobs.progress import Progress
from ionodesk.study.document import Study
from ionodesk.study.proposals import Published
from ionodesk.study.step import Results
from ionodesk.study.steps.gradients import SIGMA_VIG, rounded_up_mm_km


def sigma_vig_to_use(measured: SigmaVig | None, published_mm_km: float) -> float:
    """Give the published value, or as much more as was measured and can be broadcast.

    Only an engineer goes below it. Where errors hide the value, only what they cannot explain counts.
    """
    if measured is None:
        return published_mm_km
    needed_mm_km = measured.lowest_mm_km if measured.hidden else measured.sigma_vig_mm_km
    return max(published_mm_km, min(rounded_up_mm_km(needed_mm_km), MAX_SIGMA_VIG_MM_KM))


def measured_sigma_vig(study: Study, results: Results) -> float | None:
    """Look up the value that was measured; None if it is not at hand, or the errors hide it."""
    outcome = results.current(SIGMA_VIG, study)
    return outcome.value.measured_mm_km if outcome else None


def with_derived_sigma_vig(
    study: Study, published: Published, results: Results, progress: Progress
) -> tuple[Study, list[str]]:
    """Measure sigma_vig on every day, and raise the value in use to it. Also tell what was assumed."""
    study, before_mm_km = study.with_value("survey.sigma_vig.days", "all"), _in_use_mm_km(study)
    try:
        measured = results.get(SIGMA_VIG, study, progress)
    except InsufficientDataError as error:
        return study, [f"σ_vig cannot be measured. {error} {_kept(before_mm_km, published)}"]
    base_mm_km = before_mm_km
    if _was_measured(study) and not measured.hidden:
        base_mm_km = min(before_mm_km, published.sigma_vig_mm_km)
    value_mm_km = sigma_vig_to_use(measured, base_mm_km)
    said = list(_assumptions(measured, value_mm_km, published))
    if value_mm_km == before_mm_km:
        return study, said
    if value_mm_km < before_mm_km:
        said.append(
            f"An earlier measurement had raised σ_vig to {before_mm_km:g} mm/km. The new one replaces it."
        )
    synthetic = measured.synthetic and value_mm_km > base_mm_km
    values = {"sigma_vig_mm_km": value_mm_km, "synthetic_sigma_vig_mm_km": value_mm_km if synthetic else None}
    # The case comes last, since it may follow the airport.
    for path in ("airport.gbas", f"screening.cases.{study.screening.active}.gbas"):
        if study.at(path).sigma_vig_mm_km <= max(value_mm_km, before_mm_km):
            study = study.with_value(path, study.at(path).replace(**values))
    return study, said


def _assumptions(measured: SigmaVig, value_mm_km: float, published: Published) -> Iterator[str]:
    size_mm_km = rounded_up_mm_km(measured.sigma_vig_mm_km)
    if measured.hidden:
        used = _kept(value_mm_km, published)
        if value_mm_km == rounded_up_mm_km(measured.lowest_mm_km):
            used = f"{value_mm_km:g} mm/km is used, since the errors cannot explain that much."
        yield f"Errors of {measured.used.error_mm_km:.1f} mm/km hide σ_vig, so it was not measured. {used}"
    elif size_mm_km > value_mm_km:
        yield (
            f"The measured σ_vig of {size_mm_km:g} mm/km cannot be broadcast. The largest value that can, "
            f"{MAX_SIGMA_VIG_MM_KM:g} mm/km, is used. It does not bound the quiet hours."
        )
    elif size_mm_km < value_mm_km:
        yield (
            f"The quiet hours give a σ_vig of {size_mm_km:g} mm/km {measured.scope}. Whether so low a value "
            f"holds in other years is for the engineer to judge. {_kept(value_mm_km, published)}"
        )


def _kept(value_mm_km: float, published: Published) -> str:
    source = published.sigma_vig_source if value_mm_km == published.sigma_vig_mm_km else "as set in the study"
    return f"{value_mm_km:g} mm/km is used, {source}."


def _in_use_mm_km(study: Study) -> float:
    return study.screening.case.gbas.sigma_vig_mm_km


def _was_measured(study: Study) -> bool:
    """Whether the value in use is the one that the study's stored measurement gave."""
    stored = study.results.get(SIGMA_VIG.name)
    earlier_mm_km = stored.values.get("sigma_vig_mm_km") if stored else None
    return isinstance(earlier_mm_km, float) and math.isclose(
        _in_use_mm_km(study), min(rounded_up_mm_km(earlier_mm_km), MAX_SIGMA_VIG_MM_KM)
    )
