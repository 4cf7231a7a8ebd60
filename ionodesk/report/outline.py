"""The report in its final order, with numbers and resolved cross-references. Each format only draws this."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

from ionodesk.charts.content import Facts, Heading, Table
from ionodesk.charts.spec import Chart
from ionodesk.report.assembly import Report
from ionodesk.report.blocks import Block, Box, Keyed, Link, Prose, Ref
from ionodesk.report.front_matter import document_control, front_matter
from ionodesk.report.section import Section
from ionodesk.report.sections.back_matter import back_matter


@dataclass(frozen=True)
class Title:
    """The heading of a part (level 1), or one within it (level 2)."""

    level: int
    number: str
    text: str
    anchor: str

    @property
    def whole(self) -> str:
        """The title with its number in front."""
        return f"{self.number}  {self.text}" if self.number else self.text


@dataclass(frozen=True)
class Captioned:
    """A numbered table or figure."""

    kind: str
    number: int
    content: Table | Chart
    anchor: str


@dataclass(frozen=True)
class Contents:
    """The table of contents."""

    titles: Sequence[Title] = ()


Item = Title | Captioned | Prose | Box | Facts | Contents


@dataclass(frozen=True)
class Part:
    """A chapter or an annex."""

    title: Title
    items: Sequence[Item]
    synthetic: bool
    new_page: bool


@dataclass(frozen=True)
class Outline:
    """All that is printed."""

    title: str
    front: Sequence[Prose]
    """Between the title and the first part."""
    parts: Sequence[Part]
    identity: str
    """The document's number and revision, for the foot of each page."""
    draft: bool
    """Some episodes are unreviewed, whatever status the user gave."""

    @property
    def synthetic(self) -> bool:
        """Whether any part rests on synthetic data."""
        return any(part.synthetic for part in self.parts)


def outline(report: Report) -> Outline:
    """The conclusion comes first, so that it is on page 1. Document control and the contents follow it."""
    numberer, control = _Numberer(), report.study.report.control
    first, *others = report.chapters
    plain = first.synthetic
    parts = [
        numberer.part(first, "1", new_page=False),
        numberer.part(replace(document_control(report), synthetic=plain), "", new_page=False),
        numberer.part(Section("Contents", (), synthetic=plain), "", new_page=False),
        *(numberer.part(each, str(at), new_page=at == 2) for at, each in enumerate(others, 2)),
        *(
            numberer.part(each, f"Annex {letter}", new_page=True)
            for letter, each in zip(ascii_uppercase, report.annexes, strict=False)
        ),
    ]
    closing = back_matter([*report.chapters, *report.annexes])
    parts += [numberer.part(each, "", new_page=not at) for at, each in enumerate(closing)]
    parts = [replace(part, items=[numberer.resolved(item) for item in part.items]) for part in parts]
    parts[1] = replace(parts[1], new_page=True)
    parts[2] = replace(
        parts[2], items=[Contents([t for p in parts if p is not parts[2] for t in _listed(p)])]
    )
    revision = control.revision and f"revision {control.revision}"
    identity = ", ".join(filter(None, [control.number, revision]))
    return Outline(report.title, front_matter(report), parts, identity, report.conclusion.draft)


def _listed(part: Part) -> Iterator[Title]:
    yield part.title
    if part.title.number.isdecimal():  # An annex may have a heading for each of hundreds of episodes.
        yield from (item for item in part.items if isinstance(item, Title))


class _Numberer:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._targets: dict[str, tuple[str, Link]] = {}

    def part(self, section: Section, number: str, *, new_page: bool) -> Part:
        word = "chapter " if number.isdecimal() else ""
        title = Title(1, number, section.title, self._anchor(section.key, word, number or section.title))
        self._counts["heading"] = 0
        items: list[Item] = []
        for block in section.blocks:
            items.append(self._item(block, number.removeprefix("Annex ")))
            if isinstance(block, Facts):
                items += [Prose([text], "item") for text in block.caveats]
        return Part(title, items, section.synthetic, new_page)

    def resolved(self, item: Item) -> Item:
        if not isinstance(item, Prose):
            return item
        parts = (self._targets[part.key] if isinstance(part, Ref) else (part,) for part in item.parts)
        return replace(item, parts=[piece for pieces in parts for piece in pieces])

    def _item(self, block: Block, prefix: str) -> Item:
        key, block = (block.key, block.content) if isinstance(block, Keyed) else ("", block)
        if isinstance(block, Heading):
            number = f"{prefix}.{self._next('heading')}" if prefix else ""
            return Title(2, number, block.text, self._anchor("", "", number))
        if isinstance(block, Table | Chart):
            count = self._next(kind := "Table" if isinstance(block, Table) else "Figure")
            return Captioned(kind, count, block, self._anchor(key, "", f"{kind} {count}"))
        return Prose([block]) if isinstance(block, str) else block

    def _anchor(self, key: str, word: str, text: str) -> str:
        anchor = f"_Ref{900_000 + self._next('anchor')}"  # Word hides bookmarks that are named like this.
        self._targets[key] = word, Link(text, anchor)
        return anchor

    def _next(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]
