"""The outline as a Word document, with real headings, captions, tables and cross-references."""

import io
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path

from docx.document import Document
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Twips

from ionodesk import __version__
from ionodesk.charts.content import Column, Facts, Table
from ionodesk.charts.export import printed_png
from ionodesk.charts.spec import Chart
from ionodesk.charts.theme import LIGHT
from ionodesk.formats.atomic import write_atomically
from ionodesk.jobs.progress import Progress, tracked
from ionodesk.report.blocks import Box, Link, Prose
from ionodesk.report.outline import Captioned, Contents, Item, Outline, Title
from ionodesk.report.word import xml
from ionodesk.report.word.tables import ink_of, table_element
from ionodesk.report.word.template import fill_placeholders, open_template, plain_document, style_ids
from ionodesk.report.word.xml import Element, element, paragraph, run
from ionodesk.study.document import Study

_STYLES = {
    "body": "Body Text",
    "note": "Report Note",
    "label": "Body Text",
    "item": "List Bullet",
    "equation": "Report Equation",
}
_CHART_WIDTH_PX = 680
_A4_TWIPS, _MARGIN_TWIPS = 11_906, 1440


def write_docx(path: Path, outline: Outline, study: Study, template: Path | None, progress: Progress) -> None:
    """Write the report as a Word document.

    In a template, the report takes the place of `{{report}}`, or else follows what the template holds.
    """
    document = open_template(template) if template else plain_document()
    values = {"title": outline.title, "author": study.author, "date": str(date.today())}
    place = fill_placeholders(document, values | dict(study.report.control))
    body = document.element.body
    has_text = any((piece.text or "").strip() for piece in body.iter(qn("w:t")))
    writer = _Writer(document, body.sectPr if place is None else place)
    writer.add(writer.front(outline, new_page=has_text and place is None))
    items = [
        (item, part.new_page and item is part.title)
        for part in outline.parts
        for item in (part.title, *part.items)
    ]
    for item, new_page in tracked(items, progress, "Writing the Word document"):
        writer.add(writer.item(item, new_page))
    if place is not None:
        place.clear_content()  # It stays, since it may end a section.
    writer.frame(outline, own=template is None)
    facts = document.core_properties
    facts.title, facts.author = (xml.storable(text)[:255] for text in (outline.title, study.author))
    facts.comments, facts.last_modified_by = f"Written by IonoDesk {__version__}", ""
    facts.created = facts.modified = datetime.now(UTC)
    document.save(whole := io.BytesIO())
    progress(1.0, "Writing the Word document")
    write_atomically(path, whole.getvalue())


class _Writer:
    def __init__(self, document: Document, before: Element) -> None:
        self._document, self._before = document, before
        self._styles = style_ids(document)
        self._bullets = _bullet_list(document)
        page = before.xpath("(self::w:sectPr | .//w:sectPr | following::w:sectPr)[1]")[0]
        margins = (_MARGIN_TWIPS if m is None else m.twips for m in (page.left_margin, page.right_margin))
        self._width_twips = max(
            (page.page_width.twips if page.page_width else _A4_TWIPS) - sum(margins), 3000
        )

    def add(self, elements: Iterator[Element]) -> None:
        for each in elements:
            self._before.addprevious(each)

    def front(self, outline: Outline, *, new_page: bool) -> Iterator[Element]:
        broken = element("pageBreakBefore") if new_page else None
        yield paragraph(self._styles["Title"], run(outline.title), properties=(broken,))
        yield from map(self._text, outline.front)

    def item(self, item: Item, new_page: bool) -> Iterator[Element]:
        match item:
            case Title():
                yield self._title(item, new_page)
            case Captioned():
                yield from self._captioned(item)
            case Facts():
                rows, tones = [(f.label, f.value) for f in item.items], [f.tone for f in item.items]
                yield from self._table(Table("", [Column(""), Column("")], rows, tones=tones))
                yield from [self._text(Prose([item.note], "note"))] if item.note else []
            case Box():
                yield from self._box(item)
            case Contents():
                yield from self._contents(item)
            case Prose():
                yield self._text(item)

    def frame(self, outline: Outline, *, own: bool) -> None:
        """A template keeps its own head and foot. The warning marks go into every head all the same."""
        note, sections = self._styles["Report Note"], self._document.sections
        marks = ", ".join(
            (["DRAFT"] if outline.draft else []) + (["HOLDS SYNTHETIC DATA"] if outline.synthetic else [])
        )
        if own:
            made = f"IonoDesk {__version__}, {date.today()}. Times are GPS time. Page "
            foot = [run(f"{outline.identity}. {made}" if outline.identity else made), *xml.field("PAGE", "1")]
            head = [run(" ".join(outline.title.split())[:120])]
            for margin, runs in ((sections[0].header, head), (sections[0].footer, foot)):
                margin._element[:] = [paragraph(note, *runs)]
        for at, section in enumerate(sections if marks else ()):
            for head_part in (section.header, section.first_page_header, section.even_page_header):
                if not head_part.is_linked_to_previous or (at == 0 and not own):
                    mark = run(marks, bold=True, colour=LIGHT.warning)
                    head_part._element.append(
                        paragraph(note, mark, properties=(element("jc", val="center"),))
                    )

    def _title(self, title: Title, new_page: bool) -> Element:
        # The numbers are part of the text, so that both formats agree. A template's own are switched off.
        unnumbered = element("numPr", element("ilvl", val=0), element("numId", val=0))
        runs = xml.bookmarked(title.anchor, run(title.number or title.text))
        runs += [run(f"  {title.text}")] if title.number else []
        properties = (element("keepNext"), element("pageBreakBefore") if new_page else None, unnumbered)
        return paragraph(self._styles[f"Heading {title.level}"], *runs, properties=properties)

    def _text(self, text: Prose) -> Element:
        runs = []
        for part in text.parts:
            if isinstance(part, Link):
                runs += xml.field(f"REF {part.anchor} \\h", part.text)
            elif part:
                runs.append(run(str(part), bold=text.style == "label", colour=ink_of(text.tone)))
        properties = (
            element("keepNext") if text.style == "label" else None,
            self._bullet() if text.style == "item" else None,
            element("spacing", before=120, after=40) if text.style == "label" else None,
        )
        return paragraph(self._styles[_STYLES[text.style]], *runs, properties=properties)

    def _bullet(self) -> Element:
        return element("numPr", element("ilvl", val=0), element("numId", val=self._bullets))

    def _box(self, box: Box) -> Iterator[Element]:
        lead = run(box.title, bold=True, colour=ink_of(box.tone), size_pt=11.5)
        shade = element("shd", val="clear", color="auto", fill=LIGHT.window[1:])
        properties = (element("keepNext") if box.items else None, shade, element("spacing", before=120))
        yield paragraph(self._styles["Body Text"], lead, properties=properties)
        yield from (self._text(Prose([text], "item")) for text in box.items)

    def _captioned(self, item: Captioned) -> Iterator[Element]:
        label = [run(f"{item.kind} "), *xml.field(f"SEQ {item.kind} \\* ARABIC", str(item.number))]
        runs = [*xml.bookmarked(item.anchor, *label), run(f". {item.content.title}")]
        yield paragraph(self._styles["Caption"], *runs, properties=(element("keepNext"),))
        if isinstance(item.content, Chart):
            yield self._figure(item.content)
        elif len(item.content.rows):
            yield from self._table(item.content)
        else:
            yield self._text(Prose(["None."], "note"))

    def _table(self, table: Table) -> Iterator[Element]:
        yield table_element(table, self._styles["Table Text"], self._width_twips)
        # Word would join two tables that touch.
        thin = element("spacing", before=0, after=0, line=120, lineRule="exact")
        yield paragraph(self._styles["Table Text"], properties=(thin,))

    def _figure(self, chart: Chart) -> Element:
        picture = io.BytesIO(printed_png(chart, _CHART_WIDTH_PX))
        inline: Element = self._document.part.new_pic_inline(picture, Twips(min(self._width_twips, 10_200)))
        inline.docPr.set("descr", xml.storable(chart.title))
        # A template with lines of a fixed height would cut the picture off.
        free = element("spacing", line=240, lineRule="auto")
        drawn = element("r", element("drawing", inline))
        return paragraph(self._styles["Table Text"], drawn, properties=(free,))

    def _contents(self, contents: Contents) -> Iterator[Element]:
        """Yield the table of contents. Only Word knows the pages, and adds them when the user updates it."""
        for title in contents.titles:
            runs = [element("hyperlink", run(title.whole), anchor=title.anchor)]
            runs[:0] = xml.field_start('TOC \\o "1-2" \\h \\z') if title is contents.titles[0] else []
            runs += [xml.field_end()] if title is contents.titles[-1] else []
            yield paragraph(self._styles[f"toc {title.level}"], *runs)


def _bullet_list(document: Document) -> int:
    """The number of a new list with bullets. A template need not have one."""
    try:
        numbering = document.part.numbering_part.element
    except NotImplementedError:  # python-docx cannot make this part, so it is taken from a plain document.
        part = plain_document().part.numbering_part
        part.element.clear()
        document.part.relate_to(part, RELATIONSHIP_TYPE.NUMBERING)
        numbering = part.element
    number = 1 + max(map(int, numbering.xpath("w:abstractNum/@w:abstractNumId")), default=0)
    level = element(
        "lvl",
        element("start", val=1),
        element("numFmt", val="bullet"),
        element("lvlText", val="•"),
        element("pPr", element("ind", left=284, hanging=227)),
        ilvl=0,
    )
    lists = numbering.xpath("w:num | w:numIdMacAtCleanup")
    numbering.insert(
        numbering.index(lists[0]) if lists else len(numbering),
        element("abstractNum", level, abstractNumId=number),
    )
    return int(numbering.add_num(number).numId)
