"""Adopting an option, and going back to the study from which the options were tried."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from pydantic import JsonValue

from ionodesk.errors import SettingError
from ionodesk.settings import Stored
from ionodesk.study.analyses import analyses
from ionodesk.study.document import Study
from ionodesk.study.options.table import UNCHANGED, OptionRow
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.options import Adoption, Edit

S = TypeVar("S", bound=Stored)
_CASE = "case"
"""The first word of a path that leads into the case in question, wherever that stands in the list."""


def edits_between(before: Study, after: Study) -> tuple[Edit, ...]:
    """List what an option has changed, but for what only follows its airport."""
    followed = before.with_value("airport", after.airport) if after.airport != before.airport else before
    pairs = {"airport": (before.airport, after.airport), _CASE: (before.screening.case, after.screening.case)}
    pairs |= {name: (followed.at(name), after.at(name)) for name in analyses(before) if name != "screening"}
    changed = ((root, old, new) for root, (old, new) in pairs.items() if old and new and old != new)
    return tuple(edit for root, old, new in changed for edit in _differences(root, _plain(old), _plain(new)))


def baseline(study: Study) -> Study:
    """Give the study as it was before an option was adopted, with the case in question active.

    If the user has since changed a value that the option had set, the study as it is now is the baseline.
    """
    study = study.replace(screening=study.screening.at_submitted())
    if (adopted := adoption(study)) is None:
        return study
    undone = [Edit(path=edit.path, before=edit.after, after=edit.before) for edit in adopted.edits]
    return _edited(study, undone).with_raw_value("options.adopted", None)


def adoption(study: Study) -> Adoption | None:
    """Give the adoption that still describes the submitted case."""
    adopted = study.options.adopted
    if adopted is None or study.screening.submitted is None:
        return None
    study = study.replace(screening=study.screening.at_submitted())
    try:
        holds = all(_value(study, e.path) == e.after for e in adopted.edits if e.path != f"{_CASE}.name")
    except (SettingError, KeyError, TypeError):  # Such as an airport that was taken away.
        return None
    return adopted if holds else None


def with_adopted(study: Study, option: Adoption | OptionRow) -> Study:
    """Make an option the submitted case, in place of any that was adopted before."""
    study, edits = baseline(study), option.edits
    if option.name != UNCHANGED:
        if any(case.name == option.name for case in study.screening.cases if case != study.screening.case):
            raise SettingError(f"Another case is named '{option.name}'. Rename or remove it first.")
        edits = (*edits, Edit(path=f"{_CASE}.name", before=study.screening.case.name, after=option.name))
    study = _edited(study, edits)
    study = study.with_raw_value(f"screening.cases.{study.screening.active}.copy_of", "")
    study = study.with_raw_value("screening.submitted", study.screening.active)
    return study.with_raw_value(
        "options.adopted", Adoption(name=option.name, changes=option.changes, edits=edits)
    )


def airport_as_adopted(study: Study, airport: Airport) -> Airport:
    """Keep an adopted option in an airport that is given again as it was, such as from the same table."""
    adopted, values = adoption(study), _plain(airport)
    edits = [edit for edit in adopted.edits if edit.path.startswith("airport.")] if adopted else []
    return _patched(airport, [edit for edit in edits if _below(values, edit.path) == edit.before])


def _edited(study: Study, edits: Sequence[Edit]) -> Study:
    """The airport comes first, so that what follows it does not overwrite an edit."""
    by_root: dict[str, list[Edit]] = {}
    for edit in edits:
        by_root.setdefault(edit.path.partition(".")[0], []).append(edit)
    case = _patched(study.screening.case, by_root.pop(_CASE, []))
    if of_airport := by_root.pop("airport", []):
        study = study.with_value("airport", _patched(study.at("airport"), of_airport))
    for root, own in by_root.items():
        study = study.with_raw_value(root, _patched(study.at(root), own))
    return study.replace(screening=study.screening.with_case(case))


def _patched(holder: S, edits: Iterable[Edit]) -> S:
    values = _plain(holder)
    for edit in edits:
        parent, _, name = edit.path.rpartition(".")
        _below(values, parent)[name] = edit.after
    return type(holder)(**values)


def _value(study: Study, path: str) -> JsonValue:
    root = path.partition(".")[0]
    holder = study.screening.case if root == _CASE else study.at(root)
    value: JsonValue = _below(holder and _plain(holder), path)
    return value


def _below(values: Any, path: str) -> Any:
    for key in path.split(".")[1:]:
        values = values[key]
    return values


def _plain(holder: Stored) -> dict[str, Any]:
    return holder.model_dump(mode="json")


def _differences(path: str, before: JsonValue, after: JsonValue) -> Iterator[Edit]:
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        for key in before:
            yield from _differences(f"{path}.{key}", before[key], after[key])
    elif before != after:
        yield Edit(path=path, before=before, after=after)
