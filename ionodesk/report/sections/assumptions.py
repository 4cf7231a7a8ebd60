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
    groups = list(_groups("", study, Study()))
    for section in sections:
        tables = {
            path: _table(path, value, default)
            for path, value, default in groups
            if _within(path, section.settings) and not _within(path, section.unused) and path not in listed
        }
        listed.update(tables)
        blocks += [Heading(section.title), *tables.values()] if tables else []
    return Section("Assumptions", blocks)


def _within(path: str, roots: Sequence[str]) -> bool:
    return any(f"{path}.".startswith(f"{root}.") for root in roots)


def _groups(path: str, value: object, default: object) -> Iterator[tuple[str, Stored, object]]:
    """Each value that has settings, with what stands in its place in a new study."""
    if isinstance(value, Stored):
        if declarations(type(value)):
            yield path, value, default
        for name, item in value:
            yield from _groups(f"{path}.{name}".lstrip("."), item, getattr(default, name, None))
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _groups(
                f"{path}.{index}", item, default[0] if isinstance(default, tuple) and default else None
            )


def _table(path: str, value: Stored, defaults: object) -> Table:
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for name, declared in declarations(type(value)).items():
        held, usual = getattr(value, name), getattr(defaults, name, declared.default)
        changed = held != usual
        marks = ", ".join(["changed"] * changed + ["unchecked"] * declared.unchecked)
        default = setting_text(declared, usual) if changed else ""
        rows.append([declared.label, setting_text(declared, held), default, marks, declared.help])
        tones.append("warning" if declared.unchecked else "accent" if changed else "ink")
    return Table(f"Settings under {path}", _COLUMNS, rows, tones=tones)
