"""The pieces of a Word document that python-docx has no calls for: fields, bookmarks and fast tables."""

import re
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn

Element = Any
_NOT_IN_XML = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, *children: Element | None, **attributes: object) -> Element:
    """An element of Word's own namespace."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(child for child in children if child is not None)
    return made


def storable(text: str) -> str:
    """Replace each character that XML cannot hold with a visible mark."""
    return _NOT_IN_XML.sub("\ufffd", "\n".join(text.splitlines()))


def run(text: str, *, bold: bool = False, colour: str = "", size_pt: float = 0) -> Element:
    """Make a run of plain text. It is character data, so nothing in it is read as markup or as a field."""
    looks = [
        element("b") if bold else None,
        element("color", val=colour.lstrip("#")) if colour else None,
        element("sz", val=round(2 * size_pt)) if size_pt else None,
    ]
    made = element("r", element("rPr", *looks) if bold or colour or size_pt else None)
    for index, line in enumerate(storable(text).expandtabs(4).split("\n")):
        if index:
            made.append(element("br"))
        made.append(_characters("t", line))
    return made


def field(instruction: str, shown: str) -> list[Element]:
    """A field, with the text that it shows until Word updates it."""
    return [*field_start(instruction), run(shown), field_end()]


def field_start(instruction: str) -> list[Element]:
    """What goes before a field's text."""
    begin, separate = (element("r", element("fldChar", fldCharType=kind)) for kind in ("begin", "separate"))
    return [begin, element("r", _characters("instrText", f" {instruction} ")), separate]


def field_end() -> Element:
    """What goes after it."""
    return element("r", element("fldChar", fldCharType="end"))


def bookmarked(anchor: str, *runs: Element) -> list[Element]:
    """The runs inside a bookmark. An anchor ends in a number of its own, which serves as the identifier."""
    number = anchor.removeprefix("_Ref")
    return [element("bookmarkStart", id=number, name=anchor), *runs, element("bookmarkEnd", id=number)]


def paragraph(style: str, *content: Element, properties: tuple[Element | None, ...] = ()) -> Element:
    """Make a paragraph.

    `style` is a style's identifier. The `properties` must be in the order of Word's schema.
    """
    return element("p", element("pPr", element("pStyle", val=style), *properties), *content)


def _characters(tag: str, text: str) -> Element:
    made = element(tag)
    made.text = text
    made.set(qn("xml:space"), "preserve")
    return made
