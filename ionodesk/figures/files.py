"""A study's input files, and their cross-check."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

from ionodesk.charts.content import Cell, Column, Table, Tone
from ionodesk.formats.cross_check import CrossCheck
from ionodesk.study.archive.dataset import FileRecord
from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.wording import counted

ROLE_NAMES: dict[Role, str] = {"data": "Days to analyse", "quiet": "Quiet days", "archive": "Survey archive"}
_CHECK_TONES: dict[str, Tone] = {
    "agree": "good",
    "partial": "warning",
    "differ": "danger",
    "unchecked": "muted",
}


def days_text(days: Sequence[date]) -> str:
    """The first and last of some sorted days."""
    return " to ".join(dict.fromkeys(day.isoformat() for day in (*days[:1], *days[-1:])))


def files_table(
    inputs: Sequence[InputFile], records: Mapping[Role, Iterable[FileRecord]], unlisted: int = 0
) -> Table:
    """A row for each input, or each member of it, keyed by role, path and member. Faulty ones come first.

    A last row counts the archive's `unlisted` files.
    """
    known: dict[tuple[Role, str], list[FileRecord]] = {}
    for role, own in records.items():
        for record in own:
            known.setdefault((role, record.sha256), []).append(record)
    rows: list[tuple[Tone, tuple[Role, Path, str], list[Cell]]] = []
    for file in inputs:
        unread = "Left to the survey" if file.role == "archive" else "Not read yet"
        for record in known.get((file.role, file.sha256), [FileRecord(file.path, file.sha256, "")]):
            remarks = record.reason if record.kind else unread
            fate = record.fate.capitalize() if record.kind else None
            if record.path != file.path:
                fate, remarks = "Not used", f"The same bytes as {record.path.name}, so read only once"
            doubtful = record.warnings or record.unused
            tone: Tone = "danger" if record.error else "warning" if doubtful else "ink"
            cells: list[Cell] = [
                file.path.name + record.member,
                record.kind or None,
                ROLE_NAMES[file.role],
                record.station or None,
                days_text(record.days) or None,
                fate,
                remarks,
                str(file.path.parent),
            ]
            rows.append((tone, (file.role, file.path, record.member), cells))
    rows.sort(key=lambda row: (("danger", "warning", "ink").index(row[0]), list(ROLE_NAMES).index(row[1][0])))
    if unlisted:
        name, hint = f"and {counted(unlisted, 'more file')}", "Search for a file by a part of its path"
        rows.append(
            (
                "muted",
                ("archive", Path(), ""),
                [name, None, ROLE_NAMES["archive"], None, None, None, hint, None],
            )
        )
    columns = [
        Column(label) for label in ("File", "Kind", "Role", "Station", "Days", "Use", "Remarks", "Folder")
    ]
    return Table(
        "Input files", columns, [row[2] for row in rows], [row[1] for row in rows], [row[0] for row in rows]
    )


def kinds_text(records: Iterable[FileRecord]) -> str:
    """How many files of each kind were read, and how many skipped."""
    counts = Counter("skipped" if record.error else record.kind for record in records)
    return ", ".join(
        f"{kind}: {count}" for kind, count in sorted(counts.items(), key=lambda c: (c[0] == "skipped", c[0]))
    )


def faults_table(records: Iterable[FileRecord]) -> Table:
    """The files that were not used whole, or were read with a warning."""
    rows = [(r.path.name + r.member, r.fate.capitalize(), r.reason) for r in records if r.reason]
    columns = [Column("File"), Column("Use"), Column("Reason")]
    return Table("Files that were not used whole, or were read with a warning", columns, rows)


def cross_check_table(checks: Sequence[CrossCheck]) -> Table:
    """Each file's outcome, followed by the values on which the readers differ."""
    columns = [
        Column("File"),
        Column("Result"),
        Column("Time", "GPS time", "time"),
        Column("Satellite"),
        Column("IonoDesk"),
        Column("georinex"),
    ]
    rows: list[Sequence[Cell]] = []
    tones: list[Tone] = []
    for check in checks:
        name = Path(check.name).name
        notes = [note for note in check.notes if "georinex" in note and note not in check.summary]
        rows += [(name, text, None, None, None, None) for text in (check.summary, *notes)]
        rows += [(name, one.quantity, one.time_s, one.satellite, *one.texts) for one in check.examples]
        tones.append(_CHECK_TONES[check.status])
        tones.extend("ink" for _ in (*notes, *check.examples))
    width = len(columns) if any(check.examples for check in checks) else 2
    return Table("Cross-check with georinex", columns[:width], [row[:width] for row in rows], tones=tones)
