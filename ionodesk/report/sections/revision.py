"""The annex on what has changed since an earlier study."""

from ionodesk.charts.content import Column, Heading, Table
from ionodesk.report.blocks import Block
from ionodesk.report.changes import TOPICS, StudyChanges
from ionodesk.report.section import Section
from ionodesk.study.storage import SavedStudy

_MOST_ROWS = 200


def revision(earlier: SavedStudy, changes: StudyChanges) -> Section:
    """A table for each topic."""
    revision = earlier.study.report.control.revision
    blocks: list[Block] = [
        f"This annex compares the study with the earlier study '{earlier.path.name}'"
        + (f" (revision {revision})" if revision else "")
        + f". The SHA-256 of that file is {earlier.sha256}. Both conclusions follow the rules of this "
        "report. Results are compared where both studies hold them.",
        *changes.notes,
    ]
    for topic, title in TOPICS.items():
        rows = [(each.what, each.before, each.after) for each in changes.of(topic)]
        if topic == "conclusion" and not changes.has_conclusions:
            continue
        columns = [Column("Item"), Column("Before"), Column("Now")]
        blocks += [
            Heading(title),
            Table(f"Changes: {title.lower()}", columns, rows[:_MOST_ROWS]) if rows else "Nothing differs.",
        ]
        if (more := len(rows) - _MOST_ROWS) > 0:
            blocks.append(f"There are {more:,} more. The command 'ionodesk compare' lists them all.")
    return Section("What has changed", blocks, key="annex-changes")
