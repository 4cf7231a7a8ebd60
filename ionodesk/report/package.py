"""Writing the hand-over package: the report with all that is needed to verify and to use it."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ionodesk.charts.content import Table
from ionodesk.charts.numbers import save_numbers
from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.filesystem import reachable
from ionodesk.formats.atomic import replacing
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.report.assembly import Report, assemble
from ionodesk.report.chapters.broadcast import station_sheet
from ionodesk.report.writing import Written, check_template, render, require_free
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile, file_sha256
from ionodesk.study.archive.links import linked_files, with_links
from ionodesk.study.conclusion.evidence import CaseEvidence
from ionodesk.study.document import Study
from ionodesk.study.package import HASHES, hashes_text
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import CaseResult
from ionodesk.study.steps.window_changes import WindowChanges, window_changes
from ionodesk.study.storage import SavedStudy, write_study
from ionodesk.threat.files import write_model

_STUDY = f"study{STUDY_SUFFIX}"
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def write_package(
    path: Path,
    study: Study,
    results: Results | None = None,
    progress: Progress = silent,
    *,
    with_inputs: bool = False,
    template: Path | None = None,
    earlier: SavedStudy | None = None,
) -> Written:
    """A zip file if the name ends so, or else a new or empty folder. It appears only when it is whole."""
    zipped, results = path.suffix.lower() == ".zip", results or Results()
    if zipped:
        require_free(path, study, [])
    elif reachable(path).exists() and (not reachable(path).is_dir() or any(reachable(path).iterdir())):
        raise FileError(path, "exists already. A package is written into a new or an empty folder")
    check_template(template)
    # Results that the report does not compute again could be stale, and would fail the verification.
    study = study.replace(results={})
    with _draft(path) as folder:
        report = assemble(study, results, stage(progress, 0, 0.6), earlier=earlier)
        names = _input_names(study)
        moved = {file: file.replace(path=folder / name) for file, name in names.items()}
        fresh = with_results(study, results)
        stale = {step.name for step in stale_steps(fresh)}
        fresh = fresh.replace(results={k: v for k, v in fresh.results.items() if k not in stale})
        report = replace(report, saved=write_study(folder / _STUDY, with_links(fresh, moved)))
        pages = render(
            report,
            stage(progress, 0.6, 0.85),
            pdf=folder / "report.pdf",
            docx=folder / "report.docx",
            template=template,
        )
        contents = dict(_exports(folder, report))
        (folder / "README.txt").write_text(
            _readme(report, contents, with_inputs or not names), encoding="utf-8"
        )
        sources = {each.name: each for each in sorted(folder.iterdir())}
        hashes = {name: file_sha256(source) for name, source in sources.items()}
        for file, name in names.items() if with_inputs else ():
            sources[name], hashes[name] = file.path, file.sha256
        sources[HASHES] = folder / HASHES
        sources[HASHES].write_bytes(hashes_text(hashes).encode())
        (_zip if zipped else _fill)(path, folder, sources, stage(progress, 0.85, 1))
    return Written(report.conclusion, pages)


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A folder beside the package, so that it can take the package's name in one step."""
    try:
        beside = reachable(path.absolute().parent)
        with tempfile.TemporaryDirectory(
            prefix=".package-", dir=beside, ignore_cleanup_errors=True
        ) as temporary:
            (folder := Path(temporary, "package")).mkdir()  # Unlike its parent, it has the usual permissions.
            yield folder
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error


def _portable(name: str) -> str:
    """A file's name that every system allows."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]', "_", name).strip(". ") or "_"
    return f"_{safe}" if _DEVICE.fullmatch(safe) else safe


def _input_names(study: Study) -> dict[InputFile, str]:
    """Each keeps its own name, which may be all that names its station, and the name of its folder."""
    names, taken = {}, dict[str, tuple[str, str]]()
    for file in linked_files(study):
        for folder in (_portable(file.path.parent.name), file.sha256):
            name = f"inputs/{folder}/{_portable(file.path.name)}"
            sha256, names[file] = taken.setdefault(name.casefold(), (file.sha256, name))
            if sha256 == file.sha256:
                break
    return names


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


def _exports(folder: Path, report: Report) -> Iterator[tuple[str, str]]:
    """Write the tables and the models. Gives each file's name, with what it holds."""
    argument = report.argument
    write_catalogue(folder / "catalogue.csv", argument.evidence.accepted)
    yield "catalogue.csv", "The accepted episodes."
    if argument.evidence.unreviewed:
        write_catalogue(folder / "unreviewed-episodes.csv", argument.evidence.unreviewed)
        yield "unreviewed-episodes.csv", "The episodes that have not been reviewed."
    for number, model in enumerate(argument.models, 1):
        write_model(folder / (name := f"threat-model-{number}-{_portable(model.name[:40])}.toml"), model)
        yield name, f"The threat model '{model.name}'."
    for number, (own, found) in enumerate(argument.cases(), 1):
        name = f"broadcast-{number}-{_portable(found.name[:40])}.csv"
        if (result := _values_of(own)) is None:
            yield f"(no {name})", f"The case '{found.name}' has no values that could be exported."
            continue
        # The table may travel alone, so it carries the verdict.
        cautions = [
            found.sentence,
            *(found.caveats if found.verdict == "met" else found.reasons),
        ]
        synthetic = own.synthetic or argument.evidence.synthetic
        result.write_broadcast(folder / name, synthetic=synthetic, doubts=cautions)
        if isinstance(sheet := station_sheet(own, found), Table):
            save_numbers(
                folder / (own_name := name.replace("broadcast", "station-sheet", 1)),
                sheet,
                synthetic=synthetic,
            )
            yield own_name, f"The sheet for the station of the case '{found.name}'."
        kind = (
            "The broadcast values"
            if result.fit_to_broadcast
            else "Values for study, which must not be broadcast,"
        )
        yield name, f"{kind} of the case '{found.name}'."


def _readme(report: Report, contents: Mapping[str, str], complete: bool) -> str:
    files = {
        "report.pdf, report.docx": "The report. Its page of document control names the study's hash.",
        _STUDY: "The study: every setting, every verdict, and the hash of every input file.",
        **contents,
        HASHES: "The SHA-256 of every other file.",
    }
    lacking = (
        "The input files are not included. The results that rest on them are computed again only if you add "
        "--inputs FOLDER."
    )
    lines = [
        report.title,
        "",
        *report.conclusion.lines(),
        "",
        *(f"{name}\n    {meaning}" for name, meaning in files.items()),
        "",
        "To verify this package, install IonoDesk and run: ionodesk verify PACKAGE",
        *[lacking] * (not complete),
        "The list of hashes is no signature. Compare the study's hash with the one that the sender gave you.",
    ]
    return "\n".join(lines).encode(errors="replace").decode() + "\n"


def _zip(path: Path, folder: Path, sources: Mapping[str, Path], progress: Progress) -> None:
    with (
        replacing(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as packed,
    ):
        for name in tracked(list(sources), progress, "Packing"):
            packed.write(sources[name], name)


def _fill(path: Path, folder: Path, sources: Mapping[str, Path], progress: Progress) -> None:
    for name in tracked([name for name in sources if "/" in name], progress, "Copying the input files"):
        (target := reachable(folder / name)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(sources[name], target)
    if reachable(path).exists():
        reachable(path).rmdir()  # This fails, and loses nothing, if someone has put a file there meanwhile.
    folder.rename(reachable(path))
