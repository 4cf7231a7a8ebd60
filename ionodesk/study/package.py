"""Opening and verifying a hand-over package: a folder or a zip file with a list of hashes.

Opening one writes only into a temporary folder of its own, and executes nothing.
"""

import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ionodesk.errors import FileError
from ionodesk.filesystem import is_clutter, name_fault, ordinary, reachable, why_unreadable
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile, file_sha256
from ionodesk.study.archive.links import find_again, linked_files, with_links
from ionodesk.study.document import Study
from ionodesk.study.package_contents import Derive, content_faults
from ionodesk.study.registry import all_steps
from ionodesk.study.step import Results
from ionodesk.study.storage import read_study
from ionodesk.study.verification import Verification, verify_study
from ionodesk.wording import counted, listed

HASHES = "SHA256SUMS.txt"
"""In the form that `sha256sum --check` reads."""
_LINE = re.compile(r"([0-9a-f]{64}) [ *](.+)")


def hashes_text(hashes: Mapping[str, str]) -> str:
    """The list of hashes, from each file's name in the package."""
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes))


def package_at(path: Path) -> Path | None:
    """The package that a path stands for: a folder, a zip file, or the unchanged study of a package."""
    if reachable(path).is_dir() or path.suffix.lower() == ".zip":
        return path
    try:
        return path.parent if _hashes(path.parent).get(path.name) == file_sha256(path) else None
    except FileError:
        return None


def verify_package(
    path: Path,
    derive: Derive,
    progress: Progress = silent,
    pool: Pool | None = None,
    inputs: Path | None = None,
) -> Verification:
    """Check every listed file, and verify the study as far as its inputs are at hand.

    Those that the package does not hold are looked for below `inputs`, by their content.
    """
    with _opened(path, stage(progress, 0, 0.05)) as folder:
        hashes = _hashes(folder)
        faults = list(_faults(folder, hashes, stage(progress, 0.05, 0.1)))
        studies = [name for name in hashes if "/" not in name and name.lower().endswith(STUDY_SUFFIX)]
        if len(studies) != 1:
            raise FileError(path, f"is not a hand-over package: {HASHES} must list exactly one study")
        if faults:
            return Verification(
                0, 0, tuple(faults), ("Nothing was recomputed, since the package has changed.",)
            )
        study = read_study(folder / studies[0]).study
        notes = [f"The SHA-256 of the study is {hashes[studies[0]]}.", *_extras(folder, hashes)]
        absent = [file for file in linked_files(study) if _name_in(folder, file, path) not in hashes]
        relocated = find_again(absent, inputs, progress) if inputs and absent else {}
        absent = [file for file in absent if file not in relocated]
        study, skipped = _without(with_links(study, relocated), absent)
        results = Results(pool, use_cache=False)
        verified = verify_study(study, stage(progress, 0.1, 1), absent=set(absent), results=results)
        if verified.verified:
            differences, unchecked = content_faults(folder, hashes, study, results, derive, whole=not skipped)
            verified = replace(verified, differences=differences, notes=(*verified.notes, *unchecked))
    notes.append(f"The {counted(len(hashes), 'file')} of the package match its list of hashes.")
    if absent:
        notes.append(f"The package does not hold {counted(len(absent), 'input file')} of the study.")
    if skipped:
        notes.append(
            f"So these results were NOT recomputed: {listed(skipped, 30)}. To verify them, name the folder "
            "of the input files with --inputs."
        )
    return replace(verified, notes=(*notes, *verified.notes), skipped=len(skipped))


def _without(study: Study, absent: list[InputFile]) -> tuple[Study, list[str]]:
    """Drop the results that rest on absent files: those whose fingerprint would change with the files."""
    other = with_links(study, {file: file.replace(sha256=file.sha256[::-1]) for file in absent})
    steps = all_steps(study)
    lost = [
        n for n in study.results if n in steps and steps[n].fingerprint(study) != steps[n].fingerprint(other)
    ]
    kept = {name: stored for name, stored in study.results.items() if name not in lost}
    return study.replace(results=kept), [study.results[name].title for name in lost]


def _name_in(folder: Path, file: InputFile, package: Path) -> str:
    try:
        return ordinary(file.path).relative_to(ordinary(folder)).as_posix()
    except ValueError:
        raise FileError(
            package, f"is refused: its study names a file outside it ({file.path.name})"
        ) from None


def _hashes(folder: Path) -> dict[str, str]:
    path = reachable(folder / HASHES)
    if not path.is_file():
        raise FileError(folder, f"is not a hand-over package: it has no {HASHES}")
    try:
        lines = path.read_text(encoding="utf-8-sig").split("\n")
    except UnicodeDecodeError:
        raise FileError(path, "is damaged: it is not UTF-8 text") from None
    except OSError as error:
        raise FileError(path, why_unreadable(path, error)) from error
    hashes = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if not (match := _LINE.fullmatch(line)) or match[2] in hashes:
            raise FileError(path, "is damaged: each line must give a SHA-256 and a new file name", number)
        if not _stays_inside(match[2]):
            raise FileError(path, f"is refused: '{match[2]}' would lie outside the package", number)
        hashes[match[2]] = match[1]
    return hashes


def _stays_inside(name: str) -> bool:
    """Tell whether a name stays inside the package on every system.

    Windows also takes a backslash as a separator, and drops a name's last dots.
    """
    parts = name.split("/")
    return not re.search(r"[\\:\x00-\x1f]", name) and all(p.strip(". ") and not name_fault(p) for p in parts)


def _faults(folder: Path, hashes: Mapping[str, str], progress: Progress) -> Iterator[str]:
    root = ordinary(folder.resolve())
    for name in tracked(list(hashes), progress, "Checking the package"):
        try:
            if not ordinary(reachable(folder / name).resolve()).is_relative_to(root):
                yield f"{name}: is a link to a place outside the package."
            elif file_sha256(folder / name) != hashes[name]:
                yield f"{name}: has changed since the package was written."
        except FileError as error:
            yield f"{name}: {error.cause}."
        except (OSError, RuntimeError):  # A loop of links.
            yield f"{name}: cannot be read."


def _extras(folder: Path, hashes: Mapping[str, str]) -> list[str]:
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    extra = sorted(n.as_posix() for n in names if not any(map(is_clutter, n.parts)))
    extra = [name for name in extra if name not in hashes and name != HASHES]
    return (
        [f"These files are not part of the package, and were not checked: {listed(extra)}."] if extra else []
    )


@contextmanager
def _opened(path: Path, progress: Progress) -> Iterator[Path]:
    if reachable(path).is_dir():
        yield Path(os.path.abspath(path))  # noqa: PTH100 (as a study's paths are made absolute)
        return
    with tempfile.TemporaryDirectory(prefix="ionodesk-package-", ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        _unpack(path, folder, progress)
        # Someone may have zipped the package's folder, instead of what it holds.
        hash_lists = [each for each in (folder / HASHES, *folder.glob(f"*/{HASHES}")) if each.is_file()]
        if not hash_lists:
            raise FileError(path, f"is not a hand-over package: it has no {HASHES}")
        yield hash_lists[0].parent


def _unpack(path: Path, folder: Path, progress: Progress) -> None:
    """Unpack a ZIP package.

    Every member becomes a new ordinary file, so that none can be a link or replace another.
    """
    try:
        with zipfile.ZipFile(reachable(path)) as packed:
            for member in packed.infolist():
                if not _stays_inside(member.orig_filename.removesuffix("/")):
                    raise FileError(
                        path, f"is refused: '{member.orig_filename}' would lie outside the package"
                    )
            members = [member for member in packed.infolist() if not member.is_dir()]
            if (size := sum(member.file_size for member in members)) > shutil.disk_usage(folder).free / 2:
                raise FileError(
                    path,
                    f"is too large to unpack into the temporary folder ({size >> 20:,} MB). Unpack it "
                    "yourself, and verify the folder",
                )
            for member in tracked(members, progress, "Unpacking"):
                target = reachable(folder.joinpath(*PurePosixPath(member.filename).parts))
                target.parent.mkdir(parents=True, exist_ok=True)
                with packed.open(member) as source, target.open("xb") as into:
                    shutil.copyfileobj(source, into)
    except (FileExistsError, NotADirectoryError):
        raise FileError(path, "is refused: it holds two files of the same name") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError) as error:
        raise FileError(path, f"is not a zip file that can be read, or is damaged ({error})") from error
    except OSError as error:
        raise FileError(path, why_unreadable(path, error)) from error
