"""The results that a study holds, which can be read without its data."""

from collections.abc import Iterator
from typing import Any

from ionodesk.charts.content import Cell, Column, Content, Table, Tone
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.registry import stale_steps
from ionodesk.study.steps.screening import older_rule


def results_table(study: Study, selected: str | None) -> Content:
    """Each stored result, and whether it still follows from the study."""
    if not study.results:
        return "Nothing has been computed yet. Each result from the other workspaces is listed here."
    stale = {step.name for step in stale_steps(study)}
    rows = [
        (
            stored.title,
            "stale: older, weaker rule" if older_rule(stored) else "stale" if name in stale else "current",
            "synthetic" if stored.synthetic else "",
            stored.version,
        )
        for name, stored in study.results.items()
    ]
    tones: list[Tone] = ["warning" if name in stale else "ink" for name in study.results]
    columns = (Column("Result"), Column("State"), Column("Data"), Column("Version"))
    return Table("Results", columns, rows, keys=list(study.results), tones=tones, selected=selected)


def figures_table(stored: StoredResult, *, stale: bool) -> Table:
    """A stored result's figures under their names in the study file."""
    rows = list(_leaves("", stored.values))
    if mark := older_rule(stored):
        rows.insert(0, ("Caution", mark))
    title = f"{stored.title} (stale)" if stale else stored.title
    return Table(
        title,
        (Column("Figure"), Column("Stale value" if stale else "Value")),
        rows,
        tones=["muted"] * len(rows) if stale else (),
    )


def _leaves(name: str, value: Any) -> Iterator[tuple[Cell, Cell]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        for index, item in enumerate(value):
            yield from _leaves(f"{name}[{index}]", item)
    else:
        items = value if isinstance(value, list) else [value]
        yield name, ", ".join(Column("", format=".6g").text(item) for item in items)
