"""Hold the tables and the verdicts of a package against what its study gives.

Anyone can change a table and list its hash anew, so the hashes alone prove nothing about them.
"""

import csv
import tempfile
import tomllib
from collections.abc import Callable, Collection, Iterator
from itertools import zip_longest
from pathlib import Path

from ionodesk import __version__
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.verification import agree

README = "README.txt"
Derive = Callable[[Path, Study, Results], list[str]]
"""Writes a study's tables into a folder, and gives the sentence of each verdict."""
_OF_EPISODES = ("catalogue.csv", "unreviewed-episodes.csv")
_SENTENCE_WORDS = 4
_REPORTS = (
    "The PDF and the Word document were checked only against the list of hashes. To check their text, write "
    "the report again from the study."
)


def content_faults(
    folder: Path, names: Collection[str], study: Study, results: Results, derive: Derive, *, whole: bool
) -> tuple[tuple[str, ...], list[str]]:
    """Compare in both directions. Also gives notes on what could not be compared.

    Unless the study could be verified `whole`, only the tables that need no input files can be had.
    Sentences are compared only then, and only for a package of this release, since releases reword them.
    """
    is_same_release = all(each.version == __version__ for each in study.results.values())
    strict = whole and is_same_release
    held = {name for name in names if "/" not in name and name.endswith((".csv", ".toml"))}
    faults: list[str] = []
    with tempfile.TemporaryDirectory(prefix="ionodesk-tables-", ignore_cleanup_errors=True) as temporary:
        sentences = derive(Path(temporary), study, results)
        derived = {path.name for path in Path(temporary).iterdir() if whole or path.name not in _OF_EPISODES}
        for name in sorted(held & derived):
            if fault := next(_differences(folder / name, Path(temporary, name), strict=strict), None):
                faults.append(f"{name}: is not what the study gives. {fault}")
    if strict:
        faults += [
            f"{name}: follows from the study, and is not in the package." for name in sorted(derived - held)
        ]
        readme = (folder / README).read_text("utf-8", "replace").splitlines() if README in names else []
        faults += [
            f"{README}: lacks the verdict that the study gives. {s}" for s in sentences if s not in readme
        ]
    extra = sorted(held - derived)
    if whole:
        return (*faults, *(f"{name}: does not follow from the study." for name in extra)), [_REPORTS]
    return tuple(faults), [f"These tables could not be derived again: {', '.join(extra)}.", _REPORTS]


def _differences(held: Path, derived: Path, *, strict: bool) -> Iterator[str]:
    try:
        old, new = (path.read_text("utf-8-sig") for path in (held, derived))
        if held.suffix == ".toml":
            theirs, ours = tomllib.loads(old), tomllib.loads(new)
            # An earlier release wrote fewer keys, but none that bounds a front.
            keys = dict.fromkeys([*theirs, *ours] if strict else theirs)
            yield from (f"Its '{key}' differs." for key in keys if theirs.get(key) != ours.get(key))
        else:
            yield from _table_differences(old, new, strict=strict)
    except (UnicodeDecodeError, tomllib.TOMLDecodeError, csv.Error):
        yield "It cannot be read."


def _table_differences(old: str, new: str, *, strict: bool) -> Iterator[str]:
    theirs, ours = (csv.DictReader(text.splitlines(keepends=True)) for text in (old, new))
    columns = [name for name in ours.fieldnames or () if strict or name in (theirs.fieldnames or ())]
    if not columns or set(theirs.fieldnames or ()) != set(columns):
        yield "Its columns differ."
    for number, (held, derived) in enumerate(zip_longest(theirs, ours), 2):
        if held is None or derived is None:
            yield f"It has {'fewer' if held is None else 'more'} rows."
            return
        for name in columns:
            before, now = held.get(name) or "", derived[name] or ""
            is_sentence = max(len(before.split()), len(now.split())) >= _SENTENCE_WORDS
            if (strict or not is_sentence) and not agree(_value(before), _value(now)):
                yield f"In row {number}, {name} is '{before[:60]}', where the study gives '{now[:60]}'."


def _value(cell: str) -> float | str:
    try:
        return float(cell) if cell.strip("+-").lower() != "nan" else cell
    except ValueError:
        return cell
