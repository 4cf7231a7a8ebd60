"""Opening the user's template, or making a plain one; its styles; and the placeholders in it."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.constants import CONTENT_TYPE
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ionodesk.charts.theme import LIGHT
from ionodesk.errors import FileError
from ionodesk.filesystem import reachable, why_unreadable
from ionodesk.report.word.xml import Element, element, storable

_LARGEST_BYTES = 200 * 2**20
_TYPES = "[Content_Types].xml"
_TEMPLATE_TYPE = b"application/vnd.openxmlformats-officedocument.wordprocessingml.template.main+xml"
_PLACEHOLDER = re.compile(r"\{\{ *([a-z_]+) *\}\}")
_AGAIN = "Open it in Word, and save it as a Word document (.docx) or a Word template (.dotx)"


@dataclass(frozen=True)
class _Look:
    size_pt: float | None = None
    bold: bool | None = None
    colour: str = ""
    before_pt: float = 0
    after_pt: float = 6
    indent_mm: float = 0
    keep: bool | None = None
    level: int | None = None


_LOOKS = {
    "Body Text": _Look(),
    "Title": _Look(20, True, LIGHT.ink, after_pt=4),
    "Heading 1": _Look(15, True, LIGHT.ink, 12, 6, keep=True, level=0),
    "Heading 2": _Look(11.5, True, LIGHT.accent, 8, 4, keep=True, level=1),
    "Caption": _Look(9, True, LIGHT.ink, 6, 3, keep=True),
    "List Bullet": _Look(after_pt=2),
    "toc 1": _Look(9, True, before_pt=2, after_pt=0),
    "toc 2": _Look(8.5, after_pt=0, indent_mm=5),
    "Table Text": _Look(8, before_pt=1, after_pt=1),
    "Report Note": _Look(8.5, colour=LIGHT.muted, after_pt=4),
    "Report Equation": _Look(after_pt=3, indent_mm=8),
}
"""The styles that the report uses. One that the template has is taken as it is."""


def open_template(path: Path) -> Document:
    """A Word document or template. Nothing in it is run, and nothing that it links to is fetched."""
    try:
        with zipfile.ZipFile(reachable(path)) as packed:
            if sum(member.file_size for member in packed.infolist()) > _LARGEST_BYTES:
                raise FileError(path, f"is too large for a template: it holds over {_LARGEST_BYTES >> 20} MB")
            if b"macroEnabled" in packed.read(_TYPES):
                raise FileError(path, f"holds macros, which a report must not carry. {_AGAIN}")
            document = docx.Document(_as_document(packed))
        if document.element.body is None or document.styles is None:
            raise ValueError("it has no body")
        if document.element.body.sectPr is None:
            document.element.body.append(element("sectPr"))
    except FileError:
        raise
    except Exception as error:  # python-docx, lxml, zipfile and zlib each have errors of their own.
        if isinstance(error, OSError) and error.filename:
            raise FileError(path, why_unreadable(path, error)) from error
        raise FileError(path, f"is not a Word template, or is damaged. {_AGAIN}") from error
    return document


def _as_document(packed: zipfile.ZipFile) -> io.BytesIO:
    """A template differs from a document in its declared type alone, and python-docx refuses that type."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as into:
        for name in dict.fromkeys(packed.namelist()):
            content = packed.read(name)
            if name == _TYPES:
                content = content.replace(_TEMPLATE_TYPE, CONTENT_TYPE.WML_DOCUMENT_MAIN.encode())
            into.writestr(name, content)
    return copy


def plain_document() -> Document:
    """An empty A4 document that looks much like the PDF."""
    document = docx.Document()
    section, normal = document.sections[0], document.styles["Normal"]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(17)
    section.top_margin = section.bottom_margin = Mm(21)
    section.header_distance = section.footer_distance = Mm(10)
    normal.font.name, normal.font.size, normal.paragraph_format.line_spacing = "Arial", Pt(9.5), 1.05
    for name in _LOOKS:
        if name in document.styles:
            document.styles[name].delete()
    return document


def style_ids(document: Document) -> dict[str, str]:
    """The identifier of each style that the report uses. Those that the document lacks are added."""
    # By name, since Word translates the identifiers. It writes some names in lower case.
    known = {(s.name or "").casefold(): s for s in document.styles if s.type == WD_STYLE_TYPE.PARAGRAPH}
    ids = {}
    for name, look in _LOOKS.items():
        if (style := known.get(name.casefold())) is None:
            own = name.startswith(("Report", "Table")) or name in document.styles
            free = f"{name} (report)" if name in document.styles else name
            style = document.styles.add_style(free, WD_STYLE_TYPE.PARAGRAPH, builtin=not own)
            style.base_style = document.styles.default(WD_STYLE_TYPE.PARAGRAPH)
            _dress(style, look)
        ids[name] = style.style_id
    return ids


def _dress(style: Element, look: _Look) -> None:
    style.font.size, style.font.bold = look.size_pt and Pt(look.size_pt), look.bold
    if look.colour:
        style.font.color.rgb = RGBColor.from_string(look.colour.lstrip("#"))
    form = style.paragraph_format
    form.space_before, form.space_after, form.keep_with_next = (
        Pt(look.before_pt),
        Pt(look.after_pt),
        look.keep,
    )
    form.left_indent = Mm(look.indent_mm) if look.indent_mm else None
    if look.level is not None:
        style.element.get_or_add_pPr().append(element("outlineLvl", val=look.level))


def fill_placeholders(document: Document, values: Mapping[str, str]) -> Element | None:
    """Replace each `{{name}}` in the text, the heads and the feet. Returns the paragraph of `{{report}}`."""
    place = None
    for paragraph in _paragraphs(document):
        pieces = [t for t in paragraph.iter(qn("w:t")) if next(t.iterancestors(qn("w:p"))) is paragraph]
        whole = "".join(piece.text or "" for piece in pieces)
        for match in reversed(list(_PLACEHOLDER.finditer(whole))):
            if match[1] == "report" and match[0] == whole.strip():
                place = paragraph if paragraph.getparent() is document.element.body else place
            elif match[1] in values:
                _replace(pieces, match.start(), match.end(), " ".join(storable(values[match[1]]).split()))
    return place


def _paragraphs(document: Document) -> Iterator[Element]:
    margins = (each for each in document.part.rels.values() if each.reltype.endswith(("/header", "/footer")))
    for root in (document.element, *(each.target_part.element for each in margins)):
        yield from list(root.iter(qn("w:p")))


def _replace(pieces: list[Element], start: int, end: int, value: str) -> None:
    """Word may have cut the placeholder into several runs. The first of them takes the value."""
    at = 0
    for piece in pieces:
        text = piece.text or ""
        if at < end and at + len(text) > start:
            piece.text = text[: max(start - at, 0)] + (value if at <= start else "") + text[end - at :]
            piece.set(qn("xml:space"), "preserve")
        at += len(text)
