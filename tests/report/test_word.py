"""The Word document, read back with python-docx, and the PDF's navigation, read back with pypdf."""

import zipfile

import docx
import pytest
from docx.shared import Pt
from pypdf import PdfReader

from ionodesk.errors import FileError
from ionodesk.report.writing import write_reports

MARKUP = "<w:b/> & {{title}} { PAGE } </w:t> Жук\x01"


@pytest.fixture(scope="module")
def both(small, tmp_path_factory):
    study, results = small
    study = study.with_value("report.remarks.threat", MARKUP).with_value("report.control.number", "ANS-17")
    folder = tmp_path_factory.mktemp("both")
    write_reports(study, results, pdf=folder / "r.pdf", docx=folder / "r.docx")
    return PdfReader(folder / "r.pdf"), docx.Document(folder / "r.docx")


def styled(document, *names):
    return [" ".join(each.text.split()) for each in document.paragraphs if each.style.name in names]


def test_both_formats_have_the_same_headings_and_captions(both):
    pdf, word = both
    bookmarks = [each for entry in pdf.outline for each in (entry if isinstance(entry, list) else [entry])]
    assert [each.title for each in bookmarks] == styled(word, "Heading 1", "Heading 2")
    pages = ["".join(page.extract_text().split()) for page in pdf.pages]
    for each in bookmarks:
        assert "".join(each.title.split()) in pages[pdf.get_destination_page_number(each)]
    captions = styled(word, "Caption")
    assert all("".join(caption.split()) in "".join(pages) for caption in captions)
    assert len(word.tables) >= sum(text.startswith("Table") for text in captions) > 10
    assert len(word.inline_shapes) == sum(text.startswith("Figure") for text in captions) > 0


def test_cross_references_lead_to_their_targets(both):
    pdf, word = both
    numbers = {page.indirect_reference.idnum: at for at, page in enumerate(pdf.pages)}
    links = pdf.pages[0]["/Annots"]
    evidence, requirements, limits = (numbers[link.get_object()["/Dest"][0].idnum] for link in links)
    assert "Episodes and their review" in " ".join(pdf.pages[evidence].extract_text().split())
    assert "Four requirements" in " ".join(pdf.pages[requirements].extract_text().split())
    assert "Defaults that were" in " ".join(pdf.pages[limits].extract_text().split())
    wanted = {text.split()[1] for text in word.element.xpath("//w:instrText/text()") if "REF" in text}
    assert wanted and wanted <= set(word.element.xpath("//w:bookmarkStart/@w:name"))


def test_users_text_stays_text_and_the_fields_for_people_stay_empty(both):
    _, word = both
    assert MARKUP.replace("\x01", "\ufffd") in styled(word, "Body Text")
    control = {row.cells[0].text: row.cells[1].text for row in word.tables[0].rows}
    assert (control["Document number"], control["Checked by"], control["Approved by"]) == ("ANS-17", "", "")


def test_a_template_keeps_its_styles_and_its_text_round_the_report(small, tmp_path):
    own = docx.Document()
    own.styles["Heading 1"].font.size = Pt(31)
    head = own.sections[0].header.paragraphs[0]
    for piece in ("Our firm, {{num", "ber}}"):  # Word cuts text into runs where it likes.
        head.add_run(piece)
    for text in ("Cover of {{title}}", "{{report}}", "Last page"):
        own.add_paragraph(text)
    own.save(tmp_path / "own.docx")
    study = small[0].with_value("report.control.number", "<17> {{title}}")
    write_reports(study, small[1], docx=tmp_path / "r.docx", template=tmp_path / "own.docx")
    made = docx.Document(tmp_path / "r.docx")
    assert (made.paragraphs[0].text, made.paragraphs[-1].text) == ("Cover of A small study", "Last page")
    assert made.sections[0].header.paragraphs[0].text == "Our firm, <17> {{title}}"
    assert made.styles["Heading 1"].font.size == Pt(31)
    assert styled(made, "Heading 1")[0] == "1 Conclusion"


@pytest.mark.parametrize("damage", ["empty", "text", "cut short", "another zip", "broken part"])
def test_a_damaged_template_is_named_and_the_old_report_stays(small, tmp_path, damage):
    docx.Document().save(template := tmp_path / "own.docx")
    whole = template.read_bytes()
    with zipfile.ZipFile(template) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    if damage in ("another zip", "broken part"):
        members = {"a.txt": b""} if damage == "another zip" else members | {"word/styles.xml": b"<w:sty"}
        with zipfile.ZipFile(template, "w") as packed:
            for name, content in members.items():
                packed.writestr(name, content)
    else:
        template.write_bytes({"empty": b"", "text": b"A letter.", "cut short": whole[:9000]}[damage])
    (old := tmp_path / "r.docx").write_text("old")
    with pytest.raises(FileError, match=r"own\.docx.*not a Word template, or is damaged"):
        write_reports(*small, docx=old, template=template)
    assert old.read_text() == "old"


def test_a_file_that_is_open_in_word_is_named_and_stays_whole(small, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    (old := tmp_path / "r.docx").write_text("old")
    monkeypatch.setattr("os.replace", refuse)
    with pytest.raises(FileError, match=r"r\.docx"):
        write_reports(*small, docx=old)
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])
