"""What differs between screening cases, and the names of copies that follow from it."""

from collections.abc import Iterator, Sequence

from ionodesk.gnss.time import to_iso
from ionodesk.settings import Stored, declarations
from ionodesk.study.parts.screening import Case, ScreeningPart

_LISTS = {
    "site.mask_sectors": "Mask by azimuth",
    "gbas.ground_curve": "Ground sigma curve",
    "gbas.air_curve": "Airborne sigma curve",
    "orbits.almanacs": "Orbit files",
    "orbits.outages": "Satellites out of service",
    "service.other_headings_deg": "Other headings",
    "service.ends": "Runway ends",
    "points": "Evaluation points",
}
_NO_SETTINGS = ("name", "copy_of", "gbas.synthetic_sigma_vig_mm_km")
_MOST_IN_A_NAME, _LONGEST_IN_A_NAME = 2, 40


def differing_settings(cases: Sequence[Case]) -> list[tuple[str, list[str]]]:
    """List each setting that is not the same in all cases: its label, and its value in each."""
    each = [{path: (label, text) for path, label, text in _settings(case, "")} for case in cases]
    labels = {path: label for own in each for path, (label, _) in own.items()}
    rows = ((label, [own.get(path, ("", "none"))[1] for own in each]) for path, label in labels.items())
    return [(label, texts) for label, texts in rows if len(set(texts)) > 1]


def with_copy(part: ScreeningPart) -> ScreeningPart:
    """Add a copy of the active case. Until the user names it, its name says how it differs."""
    origin = part.case.copy_of or part.case.name
    return with_copies_named(part.adding(part.case.replace(copy_of=origin)))


def with_copies_named(part: ScreeningPart) -> ScreeningPart:
    """Name each copy for what differs from its origin."""
    cases, origins = list(part.cases), {case.name: case for case in part.cases if not case.copy_of}
    for index, case in enumerate(cases):
        if origin := origins.get(case.copy_of):
            name, others = _name(origin, case), {each.name for each in cases if each is not case}
            numbered = (name, *(f"{name} ({number})" for number in range(2, len(cases) + 1)))
            cases[index] = case.replace(name=next(each for each in numbered if each not in others))
    return part if tuple(cases) == part.cases else part.replace(cases=tuple(cases))


def _name(origin: Case, copy: Case) -> str:
    if not (rows := differing_settings([origin, copy])):
        return f"Copy of {origin.name}"
    said = [f"{label} {own if len(own) <= _LONGEST_IN_A_NAME else 'changed'}" for label, (_, own) in rows]
    more = f" and {len(said) - _MOST_IN_A_NAME} more" if len(said) > _MOST_IN_A_NAME else ""
    return f"{origin.name}: {', '.join(said[:_MOST_IN_A_NAME])}{more}"


def _settings(holder: Stored, within: str) -> Iterator[tuple[str, str, str]]:
    """List the path, the label and the value in words of all that a group of settings holds."""
    declared = declarations(type(holder))
    for name, value in holder:
        path = f"{within}{name}"
        if path in _NO_SETTINGS:
            continue
        if isinstance(value, Stored):
            yield from _settings(value, f"{path}.")
        elif path == "points" and len(value) == 1:
            yield from _settings(value[0], f"{path}.")
        elif name in declared:
            own = declared[name]
            if value is None:
                yield path, own.label, own.empty or "none"
            else:
                yield path, own.label, to_iso(value) if own.is_time else f"{_text(value)} {own.unit}".strip()
        else:
            yield path, _LISTS.get(path, name.replace("_", " ").capitalize()), _text(value)


def _text(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.8g}"
        case Stored():
            return " ".join(text for _, _, text in _settings(value, "item.") if text)
        case tuple():
            return ", ".join(map(_text, value)) or "none"
        case str() if len(value) == 64:  # The hash of a file.
            return value[:8]
        case _:
            return "none" if value is None else str(value)
