"""The annex of every setting on which the report rests, each under its label."""

from collections.abc import Iterator, Sequence

from ionodesk.charts.content import Cell, Column, Heading, Table, Tone, setting_text
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.report.blocks import Block, MarkedTable
from ionodesk.report.chapters.scope import CASES_ACROSS
from ionodesk.report.labels import SettingsGroup, groups, is_within
from ionodesk.report.section import Section
from ionodesk.settings import declarations
from ionodesk.study.document import Study

_KEY = (
    "These are all the settings behind this report. A default is given only where the study departs from it. "
    "'Unchecked' marks a setting whose default comes from the wider literature and was not checked against "
    "the standard."
)


def settings(study: Study, sections: Sequence[Section]) -> Section:
    """A table for each group that a chapter or an annex names. The cases stand side by side."""
    blocks: list[Block] = [_KEY]
    waiting = list(groups(study))
    for section in sections:
        own = [
            g
            for g in waiting
            if is_within(g.path, section.settings) and not is_within(g.path, section.unused)
        ]
        waiting = [group for group in waiting if group not in own]
        alike: dict[str, list[SettingsGroup]] = {}
        for group in own:
            alike.setdefault(group.title if group.case and not group.listed else group.path, []).append(group)
        if own:
            blocks.append(Heading(section.title))
        blocks += [table for same in alike.values() for table in _tables(same)]
    return Section("Settings", blocks, key="annex-settings")


def _tables(same: Sequence[SettingsGroup]) -> Iterator[Table]:
    if same[0].listed:
        yield _list(same[0])
        return
    for at in range(0, len(same), CASES_ACROSS):
        yield _side_by_side(same[at : at + CASES_ACROSS])
    for group in same:
        if isinstance(gbas := group.values[0], GbasSettings):
            for name, corners in (("σ_pr_gnd", gbas.ground_curve), ("the airborne sigma", gbas.air_curve)):
                title = ", ".join(filter(None, [f"Own curve of {name}", group.case]))
                if corners:
                    yield Table(title, [Column("Elevation", "deg"), Column("Sigma", "m")], corners)


def _side_by_side(same: Sequence[SettingsGroup]) -> Table:
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for name, declared in declarations(type(same[0].values[0])).items():
        held = [getattr(group.values[0], name) for group in same]
        changed = any(value != declared.default for value in held)
        default = setting_text(declared, declared.default) if changed else ""
        marks = ", ".join((["changed"] if changed else []) + (["unchecked"] if declared.unchecked else []))
        rows.append(
            [declared.label, *(setting_text(declared, v) for v in held), default, marks, declared.help]
        )
        tones.append("warning" if declared.unchecked else "accent" if changed else "ink")
    labels = ["Setting", *(group.case or "Value" for group in same), "Default", "Mark", "Meaning"]
    return MarkedTable(same[0].title, [Column(label) for label in labels], rows, tones=tones, marked="Mark")


def _list(group: SettingsGroup) -> Table:
    declared = declarations(type(group.values[0]))
    rows = [
        [setting_text(each, getattr(value, name)) for name, each in declared.items()]
        for value in group.values
    ]
    title = ", ".join(filter(None, [group.title, group.case]))
    return Table(title, [Column(each.label) for each in declared.values()], rows)
