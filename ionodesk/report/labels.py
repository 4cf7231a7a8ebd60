"""What a reader calls each group of settings. The names in the study file are never shown."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ionodesk.errors import SettingError
from ionodesk.settings import Stored, declarations
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case

_OWNERS = {
    "approach.sky": "the approach simulation",
    "sbas.broadcast": "the SBAS broadcast",
    "airport": "the airport",
}
_UNITS = {
    "mm_km": "mm/km", "mm_s": "mm/s", "m_s": "m/s", "tecu_min": "TECU/min",
    "km": "km", "deg": "deg", "ns": "ns", "m": "m", "s": "s",
}  # fmt: skip
_WORDS = {
    "max": "maximum",
    "min": "minimum",
    "sigma vig": "σ_vig",
    "synthetic σ_vig": "σ_vig from synthetic data",
}
_PATH = r"[a-z_]+(?:\.[a-z_0-9]+)"
_LOGGED_PATH = re.compile(
    rf"(?P<verb>Set|Changed) (?:(?P<label>[^(]+) \((?P<bracketed>{_PATH}*)\)|(?P<bare>{_PATH}+))(?= to |\.$)"
)
_CAPITALS = re.compile(r"\b(miev|vpl|hpl|aatr|give|gps|sbas|rms|tel|val|prn|ipp)\b")


@dataclass(frozen=True)
class SettingsGroup:
    """Settings that are shown together: one value, or the like items of a list."""

    path: str
    title: str
    case: str
    """The name of the screening case that it belongs to, if any."""
    values: Sequence[Stored]
    listed: bool


def title_of(value: Stored, path: str = "") -> str:
    """The name of a group of settings, with its owner where the same group occurs in several places."""
    name = type(value).__name__
    title = (
        value.model_config.get("title")
        or re.sub(r"(?<=.)(?=[A-Z])", " ", name.removesuffix("Part")).capitalize()
    )
    owner = next((owner for root, owner in _OWNERS.items() if path.startswith(f"{root}.")), "")
    return f"{title} of {owner}" if owner else title


def plain_name(key: str) -> str:
    """A stored name that has no label, in words: `max_miev_m` gives `Maximum MIEV (m)`."""
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), "")
    words = key.removesuffix(f"_{ending}").replace("_", " ")
    for short, long in _WORDS.items():
        words = re.sub(rf"\b{short}\b", long, words)
    words = _CAPITALS.sub(lambda match: match[0].upper(), words)
    words = words if words.startswith("σ") else words[:1].upper() + words[1:]
    return f"{words} ({_UNITS[ending]})" if ending else words


def plain_entry(study: Study, text: str) -> str:
    """An entry of the log, with a setting's path in the study file put into words."""
    if not (match := _LOGGED_PATH.match(text)):
        return text
    parent, _, name = (match["bracketed"] or match["bare"]).rpartition(".")
    try:
        holder = study.at(parent)
    except SettingError:  # Such as a case that was removed since.
        holder = None
    if isinstance(holder, Stored):
        if name not in type(holder).model_fields:
            return text
        declared = declarations(type(holder)).get(name)
        label, group = declared.label if declared else plain_name(name), title_of(holder, parent)
    else:
        label, group = match["label"] or plain_name(name), plain_name(parent.replace(".", " "))
    if case := re.match(r"screening\.cases\.(\d+)\b", parent):
        group += f", case {int(case[1]) + 1}"
    return f"{match['verb']} {label} ({group}){text[match.end() :]}"


def is_within(path: str, roots: Sequence[str]) -> bool:
    """Whether a dotted path is one of the roots, or lies below one."""
    return any(f"{path}.".startswith(f"{root}.") for root in roots)


def groups(study: Study) -> Iterator[SettingsGroup]:
    """Every group that has declared settings, in the order of the study."""
    return _groups("", study, "")


def _groups(path: str, value: object, case: str) -> Iterator[SettingsGroup]:
    if isinstance(value, Stored):
        case = value.name if isinstance(value, Case) else case
        if declarations(type(value)):
            yield SettingsGroup(path, title_of(value, path), case, [value], False)
        for name, item in value:
            yield from _groups(f"{path}.{name}".lstrip("."), item, case)
    elif isinstance(value, tuple) and value and isinstance(value[0], Case):
        for index, item in enumerate(value):
            yield from _groups(f"{path}.{index}", item, case)
    elif isinstance(value, tuple) and value and isinstance(value[0], Stored) and declarations(type(value[0])):
        yield SettingsGroup(path, title_of(value[0], path), case, value, True)
