"""Gathering the report's chapters from a study. No Qt here."""

import importlib
from dataclasses import dataclass, replace

from ionodesk.errors import InsufficientDataError, IonoDeskError
from ionodesk.jobs.progress import Progress, stage
from ionodesk.report.section import Section, Sources
from ionodesk.report.sections.assumptions import assumptions
from ionodesk.report.sections.provenance import decisions, provenance
from ionodesk.study.document import Study
from ionodesk.study.registry import with_results
from ionodesk.study.step import Results
from ionodesk.study.verification import input_faults, result_differences

_TOPICS = ("data", "survey", "fronts", "threat", "approach", "screening", "sbas", "sbas_broadcast")


@dataclass(frozen=True)
class Report:
    """A study with its chapters."""

    study: Study
    sections: tuple[Section, ...]
    cautions: tuple[str, ...]
    """The warnings met while computing, those nearest to the conclusions first."""

    @property
    def synthetic(self) -> bool:
        """Whether any chapter rests on synthetic data."""
        return any(section.synthetic for section in self.sections)


def assemble(study: Study, results: Results, progress: Progress) -> Report:
    """A chapter for each topic that was run. What is stale is recomputed, or else nothing is reported."""
    if faults := input_faults(study, stage(progress, 0, 0.1)):
        others = f" (and {len(faults) - 1} more files)" if len(faults) > 1 else ""
        raise InsufficientDataError(
            f"No report, since its inputs are not those of the study. {faults[0]}{others}. "
            "Open the study in the window to relink them or to take the change."
        )
    sections: list[Section] = []
    warnings: list[str] = []
    for index, topic in enumerate(_TOPICS):
        sources = Sources(
            study,
            results,
            stage(progress, 0.1 + 0.9 * index / len(_TOPICS), 0.1 + 0.9 * (index + 1) / len(_TOPICS)),
        )
        try:
            found = importlib.import_module(f"ionodesk.report.sections.{topic}").sections(sources)
        except IonoDeskError as error:
            raise InsufficientDataError(
                f"No report, since a result of its {topic} part cannot be recomputed. {error}"
            ) from error
        sections += [replace(section, synthetic=section.synthetic or sources.synthetic) for section in found]
        warnings = sources.warnings + warnings
    if not sections:
        raise InsufficientDataError("There is nothing to report: no result has been computed in this study.")
    fresh = with_results(study, results)
    for name, stored in study.results.items():
        if name in fresh.results and fresh.results[name].fingerprint == stored.fingerprint:
            differences = result_differences(stored, fresh.results[name])[:3]
            warnings = [f"This report has the recomputed figure. {text}" for text in differences] + warnings
    synthetic = any(section.synthetic for section in sections)
    cautions = tuple(dict.fromkeys(warnings))
    closing = [assumptions(study, sections), *decisions(study), provenance(study, cautions)]
    sections += [replace(section, synthetic=synthetic) for section in closing]
    return Report(fresh, tuple(sections), cautions)
