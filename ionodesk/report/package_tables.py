"""The tables and models of a hand-over package. Verification writes them again, so there is no Qt here."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ionodesk.charts.content import Table
from ionodesk.charts.numbers import save_numbers
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.chapters.broadcast import station_sheet
from ionodesk.study import package
from ionodesk.study.conclusion.evidence import CaseEvidence, gather
from ionodesk.study.conclusion.rules import judge
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import CaseResult
from ionodesk.study.steps.window_changes import WindowChanges, window_changes
from ionodesk.study.verification import Verification
from ionodesk.threat.files import write_model

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def portable_name(name: str) -> str:
    """A file's name that every system allows."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]', "_", name).strip(". ") or "_"
    return f"_{safe}" if _DEVICE.fullmatch(safe) else safe


def _values_of(own: CaseEvidence) -> CaseResult | WindowChanges | None:
    """Find a case's values, joined over its windows. None if there are none that passed their check."""
    if not (results := own.results_by_window):
        return None
    if own.windows and own.case.serves:
        with suppress(InsufficientDataError):
            joined = own.changes or window_changes(own.case, results)
            return joined if joined.passed else None
        return None
    result = own.result
    return None if result is None or (result.service and not result.service.check.passed) else result


def write_tables(folder: Path, argument: Argument) -> Iterator[tuple[str, str]]:
    """Write the tables and the models. Gives each file's name, with what it holds."""
    write_catalogue(folder / "catalogue.csv", argument.evidence.accepted)
    yield "catalogue.csv", "The accepted episodes."
    if argument.evidence.unreviewed:
        write_catalogue(folder / "unreviewed-episodes.csv", argument.evidence.unreviewed)
        yield "unreviewed-episodes.csv", "The episodes that have not been reviewed."
    for number, model in enumerate(argument.models, 1):
        write_model(folder / (name := f"threat-model-{number}-{portable_name(model.name[:40])}.toml"), model)
        yield name, f"The threat model '{model.name}'."
    for number, (own, conclusion) in enumerate(argument.cases(), 1):
        name = f"broadcast-{number}-{portable_name(conclusion.name[:40])}.csv"
        if (result := _values_of(own)) is None:
            yield f"(no {name})", f"The case '{conclusion.name}' has no values that could be exported."
            continue
        # The table may travel alone, so it carries the verdict.
        cautions = [
            conclusion.sentence,
            *(conclusion.caveats if conclusion.verdict == "met" else conclusion.reasons),
        ]
        synthetic = own.synthetic or argument.evidence.synthetic
        result.write_broadcast(folder / name, synthetic=synthetic, doubts=cautions)
        if isinstance(sheet := station_sheet(own, conclusion), Table):
            save_numbers(
                folder / (own_name := name.replace("broadcast", "station-sheet", 1)),
                sheet,
                synthetic=synthetic,
            )
            yield own_name, f"The sheet for the station of the case '{conclusion.name}'."
        kind = (
            "The broadcast values"
            if result.fit_to_broadcast
            else "Values for study, which must not be broadcast,"
        )
        yield name, f"{kind} of the case '{conclusion.name}'."


def verify_package(
    path: Path, progress: Progress = silent, pool: Pool | None = None, inputs: Path | None = None
) -> Verification:
    """Verify a package: its hashes, its study, and the tables that follow from that study."""

    def derive(folder: Path, study: Study, results: Results) -> list[str]:
        evidence = gather(study, results)
        conclusion = judge(evidence)
        list(write_tables(folder, Argument(study, evidence, conclusion)))
        return [case.sentence for case in conclusion.cases]

    return package.verify_package(path, derive, progress, pool, inputs)
