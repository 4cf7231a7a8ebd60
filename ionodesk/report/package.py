"""Writing the hand-over package: the report with all that is needed to verify and to use it."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ionodesk.errors import FileError
from ionodesk.filesystem import reachable
from ionodesk.formats.atomic import replacing
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.report.assembly import Report, assemble
from ionodesk.report.package_tables import portable_name, write_tables
from ionodesk.report.writing import Written, check_template, render, require_free
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile, file_sha256
from ionodesk.study.archive.links import linked_files, with_links
from ionodesk.study.document import Study
from ionodesk.study.package import HASHES, hashes_text
from ionodesk.study.package_contents import README
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.step import Results
from ionodesk.study.storage import SavedStudy, write_study

_STUDY = f"study{STUDY_SUFFIX}"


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
        contents = dict(write_tables(folder, report.argument))
        (folder / README).write_text(_readme(report, contents, with_inputs or not names), encoding="utf-8")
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


def _input_names(study: Study) -> dict[InputFile, str]:
    """Name each input file within the package.

    Each keeps its own name, which may be all that names its station, and the name of its folder.
    """
    names, taken = {}, dict[str, tuple[str, str]]()
    for file in linked_files(study):
        for folder in (portable_name(file.path.parent.name), file.sha256):
            name = f"inputs/{folder}/{portable_name(file.path.name)}"
            sha256, names[file] = taken.setdefault(name.casefold(), (file.sha256, name))
            if sha256 == file.sha256:
                break
    return names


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
        *([] if complete else [lacking]),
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
