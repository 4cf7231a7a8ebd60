"""Gathering the report's chapters and annexes from a study. No Qt here.

What the report holds follows from the study alone, and never from what was viewed or computed before.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from ionodesk.errors import InsufficientDataError, IonoDeskError
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.report.blocks import say
from ionodesk.report.changes import changes_between
from ionodesk.report.chapters import main_part, network
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section, Sources
from ionodesk.report.sections import episodes, options
from ionodesk.report.sections.methods import methods
from ionodesk.report.sections.provenance import provenance
from ionodesk.report.sections.revision import revision
from ionodesk.report.sections.settings import settings
from ionodesk.settings import declarations
from ionodesk.study.conclusion import Conclusion, conclude
from ionodesk.study.conclusion.evidence import gather, is_set_up
from ionodesk.study.conclusion.verdicts import Reminder
from ionodesk.study.document import Study
from ionodesk.study.parts.report import Annexes
from ionodesk.study.registry import all_steps, stale_steps, with_results
from ionodesk.study.step import Results
from ionodesk.study.storage import SavedStudy
from ionodesk.study.verification import input_faults, result_differences
from ionodesk.wording import counted, listed


@dataclass(frozen=True)
class Report:
    """A study with its conclusion, its chapters and its annexes."""

    study: Study
    argument: Argument
    chapters: tuple[Section, ...]
    annexes: tuple[Section, ...]
    saved: SavedStudy | None
    """The file that holds exactly this study, if there is one."""

    @property
    def title(self) -> str:
        """The study's, or a general one."""
        return self.study.title.strip() or "Ionospheric threat assessment"

    @property
    def conclusion(self) -> Conclusion:
        """The study's conclusion, with the verdict of each case."""
        return self.argument.conclusion


def assemble(
    study: Study,
    results: Results,
    progress: Progress = silent,
    *,
    saved: SavedStudy | None = None,
    earlier: SavedStudy | None = None,
) -> Report:
    """What is stale or missing is computed first. With `earlier`, an annex says what has changed since."""
    _require_reportable(study, results, stage(progress, 0, 0.1))
    if saved and _substance(saved.study) != _substance(study):
        saved = None
    evidence = gather(study, results, stage(progress, 0.1, 0.6))
    conclusion, warnings = conclude(study, results), list(evidence.warnings)
    chosen = [name for name in Annexes.declared() if getattr(study.report.annexes, name)]
    optional = []
    for index, name in enumerate(chosen):
        share = stage(progress, 0.6 + 0.3 * index / len(chosen), 0.6 + 0.3 * (index + 1) / len(chosen))
        optional.append(_optional(name, sources := Sources(study, results, share)))
        warnings += sources.warnings
    fresh = with_results(study, results)
    differences = _differences(study, fresh)
    remarks = (*_file_remarks(saved, differences), *conclusion.remarks)
    argument = Argument(study, evidence, replace(conclusion, remarks=remarks))
    chapters = main_part(argument)
    if alternatives := options.chapter(Sources(fresh, results, stage(progress, 0.9, 0.92))):
        chapters.insert(-1, alternatives)
    if study.network.stations:  # It stands before the limits, which close the main part.
        chapters.insert(-1, network.chapter(Sources(study, results, stage(progress, 0.9, 0.9))))
        fresh = with_results(study, results)
    shown = episodes.annexes(argument, Sources(study, results, stage(progress, 0.92, 0.95)))
    fixed = [
        *shown,
        methods(argument),
        settings(study, [*chapters, *shown, *optional]),
        provenance(study, tuple(dict.fromkeys([*differences, *warnings]))),
    ]
    if earlier:
        changes = changes_between(earlier.study, fresh, (None, results), stage(progress, 0.95, 1))
        optional.append(replace(revision(earlier, changes), synthetic=conclusion.synthetic))
    chapters, fixed = (
        [replace(s, synthetic=s.synthetic or conclusion.synthetic) for s in ss] for ss in (chapters, fixed)
    )
    return Report(fresh, argument, tuple(chapters), (*fixed, *optional), saved)


def _substance(study: Study) -> Study:
    """Strip a study of the parts in which a report may differ from the study file that it names."""
    evidence = study.evidence.replace(known_hours={})
    return study.replace(
        results={},
        evidence=evidence,
        campaign=study.campaign.replace(viewed=()),
        report=study.report.replace(annexes=Annexes()),
    )


def _require_reportable(study: Study, results: Results, progress: Progress) -> None:
    if faults := input_faults(study, progress):
        others = f" (and {counted(len(faults) - 1, 'more file')})" if len(faults) > 1 else ""
        raise InsufficientDataError(
            f"There is no report, because the inputs are not those of the study. {faults[0]}{others}. "
            "Open the study in the window to relink the files or to take the change."
        )
    begun = (
        any(map(is_set_up, study.screening.cases))
        or study.report.annexes != Annexes()
        or bool(study.network.stations)
    )
    if not (begun or study.inputs or study.fronts.imported or with_results(study, results).results):
        raise InsufficientDataError("There is nothing to report. Add data, or set the airport.")


def annex_writer(name: str) -> Callable[[Sources], Section]:
    """Find the function that writes the optional annex with this switch."""
    module, _, function = Annexes.declared()[name].writer.partition(".")
    writer: Callable[[Sources], Section] = getattr(
        importlib.import_module(f"ionodesk.report.sections.{module}"), function
    )
    return writer


def _optional(name: str, sources: Sources) -> Section:
    try:
        section = annex_writer(name)(sources)
    except IonoDeskError as error:
        section = Section(declarations(Annexes)[name].label, [f"This annex cannot be given. {error}"])
    lacking = [
        say(f"The result '{title}' cannot be given. {reason}", tone="warning")
        for reason, title in sources.failures.items()
    ]
    part = sources.study.campaign
    if Annexes.declared()[name].days_on_show and 0 < len(part.shown) < len(part.days):
        lacking.append(
            say(
                f"Of the {len(part.days)} disturbed days, this annex covers only "
                f"{listed(map(str, part.shown))}, which is the study's reference day.",
                tone="warning",
            )
        )
    synthetic = section.synthetic or sources.synthetic
    return replace(section, blocks=[*lacking, *section.blocks], key=f"annex-{name}", synthetic=synthetic)


def _differences(study: Study, fresh: Study) -> list[str]:
    """Stored figures that the same inputs and settings do not give again."""
    steps = all_steps(study)
    pairs = ((name, stored, fresh.results.get(name)) for name, stored in study.results.items())
    return [
        f"The result '{stored.title}' differs from the one in the study file. This report has the new one."
        for name, stored, new in pairs
        if new and new.fingerprint == stored.fingerprint and result_differences(stored, new, steps.get(name))
    ]


def _file_remarks(saved: SavedStudy | None, differences: list[str]) -> list[Reminder]:
    if saved and (stale_steps(saved.study) or differences):
        text = (
            "The study file holds results that are stale or were not reproduced. This report has none of "
            "them. Compute them again and save the study, or its verification will fail."
        )
        return [Reminder("stale-file", text)]
    return []
