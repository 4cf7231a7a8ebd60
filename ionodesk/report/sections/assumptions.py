"""The list of every setting on which the report rests."""

from collections.abc import Iterator, Sequence

from ionodesk.report.content import Cell, Column, Content, Heading, Table, Tone, setting_text
from ionodesk.report.section import Section
from ionodesk.settings import Stored, declarations
from ionodesk.study.document import Study

_COLUMNS = (Column("Setting"), Column("Value"), Column("Default"), Column("Mark"), Column("Meaning"))
_KEY = (
    "Every setting behind the chapters above, under its place in the study file. 'Changed' marks a value "
    "that differs from the product's default. 'Unchecked' marks a setting whose default comes from the wider "
    "literature and was not held against the standard: check its value against your own copy."
)


def assumptions(study: Study, sections: Sequence[Section]) -> Section:
    """A table for each group of settings that a chapter names, once each."""
    blocks: list[Heading | Content] = [_KEY]
    listed: set[str] = set()
    for section in sections:
        groups = (group for path in section.settings for group in _groups(path, study.at(path)))
        tables = [_table(path, value) for path, value in dict(groups).items() if path not in listed]
        listed.update(table.title for table in tables)
        blocks += [Heading(section.title), *tables] if tables else []
    return Section("Assumptions", blocks)


def _groups(path: str, value: object) -> Iterator[tuple[str, Stored]]:
    if isinstance(value, Stored):
        if declarations(type(value)):
            yield path, value
        for name, item in value:
            yield from _groups(f"{path}.{name}", item)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _groups(f"{path}.{index}", item)


def _table(path: str, value: Stored) -> Table:
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for name, declared in declarations(type(value)).items():
        held = getattr(value, name)
        changed = held != declared.default
        marks = ", ".join(["changed"] * changed + ["unchecked"] * declared.unchecked)
        default = setting_text(declared, declared.default) if changed else ""
        rows.append([declared.label, setting_text(declared, held), default, marks, declared.help])
        tones.append("warning" if declared.unchecked else "accent" if changed else "ink")
    return Table(path, _COLUMNS, rows, tones=tones)
