"""What differs between two studies: inputs, settings, verdicts and results. No Qt here."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from ionodesk.charts.content import Column, setting_text
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import pair_up
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.report.labels import plain_name, title_of
from ionodesk.settings import Stored, declarations
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.links import linked_files
from ionodesk.study.conclusion import Conclusion, conclude
from ionodesk.study.conclusion.stored import CONCLUSION
from ionodesk.study.conclusion.verdicts import REQUIREMENTS
from ionodesk.study.document import Study
from ionodesk.study.registry import stale_steps
from ionodesk.study.step import Results
from ionodesk.study.verification import RELATIVE_TOLERANCE, input_faults
from ionodesk.wording import counted, listed

Topic = Literal["conclusion", "inputs", "settings", "verdicts", "results"]
TOPICS: dict[Topic, str] = {
    "conclusion": "Conclusion",
    "inputs": "Input files",
    "settings": "Settings",
    "verdicts": "Verdicts on episodes, and waivers",
    "results": "Results",
}
ROLES = {"data": "disturbed days", "quiet": "quiet days", "archive": "archive"}
ABSENT = "absent"
_NO_SETTINGS = {
    "inputs",
    "results",
    "log",
    "fronts.verdicts",
    "fronts.imported",
    "screening.active",
    "campaign.shown",
    "campaign.viewed",
    "campaign.aside",
    "campaign.proposed_quiet",
    "evidence.waivers",
    "evidence.known_hours",
    "evidence.removed_days",
    "evidence.from_earlier_rules",
}
"""These are compared apart, or only serve the program's own bookkeeping."""


@dataclass(frozen=True)
class Change:
    """One thing that differs."""

    topic: Topic
    what: str
    before: str
    after: str


@dataclass(frozen=True)
class StudyChanges:
    """All that differs, and what could not be compared."""

    changes: tuple[Change, ...]
    notes: tuple[str, ...]
    has_conclusions: bool = False
    """Whether the conclusions of both studies could be drawn and compared."""

    def of(self, topic: Topic) -> list[Change]:
        """List the changes of one topic."""
        return [change for change in self.changes if change.topic == topic]

    def record(self) -> dict[str, Any]:
        """Return the changes as plain values for JSON."""
        record: dict[str, Any] = {"same": not self.changes, "notes": list(self.notes)}
        for topic in TOPICS:
            record[topic] = [{"what": c.what, "before": c.before, "after": c.after} for c in self.of(topic)]
        return record


def changes_between(
    before: Study,
    after: Study,
    results: tuple[Results | None, Results | None] | None = None,
    progress: Progress = silent,
) -> StudyChanges:
    """List what differs between two studies.

    With `results`, each study's conclusion is computed and compared too, if its inputs are at hand.

    Without, only the two files are compared, so no data are needed.
    """
    studies, verdicts, notes = {"earlier": before, "later": after}, [], []
    for at, (name, study) in enumerate(studies.items()):
        if stale := stale_steps(study):
            notes.append(f"In the {name} study, these results are stale: {listed(s.title for s in stale)}.")
        if results and (faults := input_faults(study)):
            notes.append(
                f"The conclusions were not compared, because the {name} study lacks "
                f"{counted(len(faults), 'input file')}."
            )
        elif results:
            conclusion = conclude(study, results[at] or Results(), stage(progress, at / 2, (at + 1) / 2))
            verdicts.append(dict(_conclusion(conclusion)))
    found_changes = (
        *(_differing("conclusion", *verdicts) if len(verdicts) == 2 else ()),
        *_inputs(before, after),
        *_settings("", "", before, after),
        *_verdicts(before, after),
        *_differing("verdicts", _waivers(before), _waivers(after)),
        *_results(before, after),
    )
    return StudyChanges(found_changes, tuple(notes), len(verdicts) == 2)


def _conclusion(conclusion: Conclusion) -> Iterator[tuple[str, str]]:
    for case in conclusion.cases:
        yield case.name, case.verdict
        for each in case.findings:
            yield f"{case.name}: {REQUIREMENTS[each.requirement]}", f"{each.verdict}. {each.result}"
        yield f"{case.name}: Caveats of the threat model", " ".join(case.caveats) or "none"


def _differing(topic: Topic, before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[Change]:
    for key in dict.fromkeys([*before, *after]):
        if before.get(key) != after.get(key):
            yield Change(topic, key, before.get(key, ABSENT), after.get(key, ABSENT))


def _inputs(before: Study, after: Study) -> Iterator[Change]:
    """Files are known by their content, so one that was moved or renamed is no change."""
    held = [{(file.role, file.sha256): file.path.name for file in linked_files(s)} for s in (before, after)]
    differing = sorted(
        (role, held[side][role, sha256], side, sha256)
        for side in (0, 1)
        for role, sha256 in held[side].keys() - held[1 - side].keys()
    )
    for (role, name), same in groupby(differing, key=lambda each: each[:2]):
        hashes: tuple[list[str], list[str]] = [], []
        for *_, side, sha256 in same:
            hashes[side].append(f"SHA-256 {sha256[:12]}…")
        yield Change("inputs", f"{name} ({ROLES[role]})", *(", ".join(each) or ABSENT for each in hashes))


def _settings(path: str, owner: str, before: Stored, after: Stored) -> Iterator[Change]:
    """Every stored value is compared, so that one without a label cannot change unseen."""
    declared = declarations(type(before))
    for name, old in before:
        new, below = getattr(after, name), f"{path}.{name}".lstrip(".")
        if below in _NO_SETTINGS or _content(old) == _content(new):
            continue
        group = f"{title_of(before, path)}{owner}"
        if name in declared:
            texts = (setting_text(declared[name], value) for value in (old, new))
            yield Change("settings", f"{group}: {declared[name].label}", *texts)
        elif isinstance(old, Stored) and type(old) is type(new) and not isinstance(old, InputFile):
            yield from _settings(below, owner, old, new)
        elif isinstance(old, tuple) and all(isinstance(item, Stored) for item in (*old, *new)):
            yield from _items(below, owner, old, new)
        else:
            yield Change("settings", f"{group}: {plain_name(name)}", _text(old), _text(new))


def _items(path: str, owner: str, before: tuple[Any, ...], after: tuple[Any, ...]) -> Iterator[Change]:
    """Cases and models are matched by their names, days by their dates, and other items by their places."""

    def keyed(items: tuple[Any, ...]) -> dict[str, Any]:
        names = [str(getattr(item, "name", "") or getattr(item, "date", "")) for item in items]
        unique = all(names) and len(set(names)) == len(names)
        return {f"'{names[at]}'" if unique else f"no. {at + 1}": item for at, item in enumerate(items)}

    old, new = keyed(before), keyed(after)
    for key in dict.fromkeys([*old, *new]):
        item = old.get(key) or new[key]
        if isinstance(item, InputFile):
            continue
        if key in old and key in new:
            yield from _settings(path, f"{owner} ({key.strip(chr(39))})", old[key], new[key])
        else:
            texts = (_text(side[key]) if key in side else ABSENT for side in (old, new))
            yield Change("settings", f"{title_of(item, path)} {key}{owner}", *texts)


def _content(value: object) -> object:
    return value.sha256 if isinstance(value, InputFile) else value


def _text(value: object) -> str:
    if isinstance(value, InputFile):
        return f"{value.path.name} (SHA-256 {value.sha256[:12]}…)"
    if isinstance(value, Stored):
        declared = list(declarations(type(value)).items())
        if 0 < len(declared) <= 5:
            return "; ".join(
                f"{each.label}: {setting_text(each, getattr(value, name))}" for name, each in declared
            )
        return str(getattr(value, "label", "present"))
    if isinstance(value, tuple | list):
        return (
            ", ".join(f"({_text(v)})" if isinstance(v, tuple | list) else _text(v) for v in value) or "none"
        )
    if isinstance(value, float | int | None):
        return Column("", format=".7g").text(value)
    return str(value)


def _verdicts(before: Study, after: Study) -> Iterator[Change]:
    def judged(study: Study) -> list[tuple[Event, str]]:
        said = [(v.event, f"{v.decision}: {v.note}" if v.note else v.decision) for v in study.fronts.verdicts]
        return said + [
            (e, f"imported, {e.text_of('slope_mm_km') or 'no'} mm/km") for e in study.fronts.imported
        ]

    old, new = judged(before), judged(after)
    pairs = pair_up([event for event, _ in old], [event for event, _ in new])
    for at, (event, text) in enumerate(old):
        later = new[pairs[at]][1] if at in pairs else "no verdict"
        if later != text:
            yield Change("verdicts", event.label, text, later)
    matched = set(pairs.values())
    yield from (
        Change("verdicts", e.label, "no verdict", t) for at, (e, t) in enumerate(new) if at not in matched
    )


def _waivers(study: Study) -> dict[str, str]:
    return {f"Waiver of '{each.rule}', {each.time}": each.note for each in study.evidence.waivers}


def _results(before: Study, after: Study) -> Iterator[Change]:
    """Compare the results that both studies hold. Which others were stored depends on what was viewed."""
    for name, old in before.results.items():
        if name != CONCLUSION.name and (new := after.results.get(name)):
            yield from _figures(new.title, old.values, new.values)


def _figures(what: str, old: object, new: object, depth: int = 0) -> Iterator[Change]:
    if _agree(old, new):
        return
    if isinstance(old, dict) and isinstance(new, dict) and depth < 2:
        # A later release may add figures to a result, so at the top only those of both count.
        for key in dict.fromkeys([*old, *new] if depth else [key for key in old if key in new]):
            name = f"{what}{', ' if depth else ': '}{plain_name(key)}"
            yield from _figures(name, old.get(key, ABSENT), new.get(key, ABSENT), depth + 1)
        return
    texts = [_brief(old), _brief(new)]
    yield Change(
        "results", what, texts[0], texts[1] + (", with other values" if texts[0] == texts[1] else "")
    )


def _brief(value: object) -> str:
    nested = isinstance(value, list) and (len(value) > 8 or any(isinstance(v, dict | list) for v in value))
    return (
        counted(len(value), "item")
        if isinstance(value, dict | list) and (nested or isinstance(value, dict))
        else _text(value)
    )


def _agree(old: object, new: object) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_agree(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agree, old, new))
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=1e-9)
    return old == new
