"""A station's receiver and antenna, as RINEX headers name them. Each change brings other code biases."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ionodesk.formats.text import printable

_UNSTATED = frozenset(("", "UNKNOWN", "-UNKNOWN-", "UNK", "NONE", "N/A", "NA", "-"))
_LABELS = {
    "receiver": "receiver",
    "receiver_number": "receiver number",
    "firmware": "firmware",
    "antenna": "antenna",
    "antenna_number": "antenna number",
}
RECORD_FIELDS = {
    "REC # / TYPE / VERS": ("receiver_number", "receiver", "firmware"),
    "ANT # / TYPE": ("antenna_number", "antenna"),
}


@dataclass(frozen=True)
class Equipment:
    """What was in use from a time on. A field that the header leaves open is empty."""

    start_s: float = 0.0
    receiver: str = ""
    receiver_number: str = ""
    firmware: str = ""
    antenna: str = ""
    antenna_number: str = ""

    def with_record(self, label: str, content: str) -> "Equipment":
        """Update the equipment from a header record, which is one of `RECORD_FIELDS`."""
        texts = (printable(content[at : at + 20]) for at in (0, 20, 40))
        stated = {
            name: text
            for name, text in zip(RECORD_FIELDS[label], texts, strict=False)
            if text.upper() not in _UNSTATED
        }
        return replace(self, start_s=self.start_s, **stated)

    def changes_to(self, later: "Equipment") -> list[str]:
        """List the fields that both state, and state differently, such as `firmware 1.0 to 2.0`."""
        pairs = ((label, getattr(self, name), getattr(later, name)) for name, label in _LABELS.items())
        return [f"{label} {a} to {b}" for label, a, b in pairs if a and b and _plain(a) != _plain(b)]

    def filled_from(self, other: "Equipment") -> "Equipment":
        """Fill the empty fields from another record of equipment."""
        return replace(self, **{name: getattr(self, name) or getattr(other, name) for name in _LABELS})


def _plain(text: str) -> str:
    """Converters differ in case and blanks, and in whether they write that there is no radome."""
    return text.upper().removesuffix(" NONE").replace(" ", "")


def periods(timeline: Iterable[Equipment]) -> tuple[Equipment, ...]:
    """Keep the first equipment of a timeline, and each that differs from the one before."""
    kept: list[Equipment] = []
    for equipment in timeline:
        if kept and not kept[-1].changes_to(equipment):
            kept[-1] = kept[-1].filled_from(equipment)
        else:
            kept.append(equipment)
    return tuple(kept)
