"""Pages: strips stacked until one is full."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from ionodesk.report.outline import Part, Title

BODY = QRectF(62, 78, 670, 970)
"""On A4, in pixels of 1/96 inch."""


@dataclass(frozen=True)
class Strip:
    """A slice of a page, across its width, that cannot be broken. It paints from the origin."""

    height: float
    paint: Callable[[QPainter], object] | None = None
    keep_with_next: bool = False
    repeated: Sequence["Strip"] = ()
    """What goes above it if it starts a page, such as its table's head."""
    title: Title | None = None
    """The heading that starts here."""
    anchor: str = ""
    """What links to this place call it."""
    links: Sequence[tuple[float, float, str]] = ()
    """The left and right ends of each link in it, and the anchor that it leads to."""


@dataclass
class Page:
    """The strips of one page, and the parts to which they belong."""

    parts: list[Part] = field(default_factory=list)
    strips: list[Strip] = field(default_factory=list)

    def placed(self) -> Iterator[tuple[float, Strip]]:
        """Yield each strip of the page with the position of its top."""
        top = BODY.top()
        for strip in self.strips:
            yield top, strip
            top += strip.height


def paginate(parts: Sequence[tuple[Part, Sequence[Strip]]]) -> list[Page]:
    """Break the parts into pages. One that need not start a page follows on from the one before."""
    pages, used = [Page()], 0.0
    for part, strips in parts:
        if part.new_page and used:
            pages.append(Page())
            used = 0.0
        for index, strip in enumerate(strips):
            needed = _needed(strips, index)
            if used and used + needed > BODY.height():
                if strip.paint is None and not strip.keep_with_next:
                    used = BODY.height()
                    continue
                pages.append(Page([], list(strip.repeated)))
                used = sum(head.height for head in strip.repeated)
            if not pages[-1].parts or pages[-1].parts[-1] is not part:
                pages[-1].parts.append(part)
            pages[-1].strips.append(strip)
            used += strip.height
    return pages


def _needed(strips: Sequence[Strip], index: int) -> float:
    """The room for a strip and those that it is kept with. If no page could hold them, for their start."""
    needed, ahead = strips[index].height, index
    while strips[ahead].keep_with_next and ahead + 1 < len(strips):
        ahead += 1
        needed += strips[ahead].height
        if needed > BODY.height():
            return max(strips[index].height, BODY.height() / 4 if strips[index].anchor else 0.0)
    return needed
