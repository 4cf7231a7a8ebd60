"""The last part of the self-test: the report on the study that it has saved."""

from collections.abc import Iterator
from pathlib import Path

import docx
import pypdf

from ionodesk.report.writing import write_reports
from ionodesk.study.selftest import STUDY_NAME, Check
from ionodesk.study.storage import read_study


def report_checks(folder: Path) -> Iterator[Check]:
    """Write the report in both forms, and read each back with another program."""
    saved, pdf, word = read_study(folder / STUDY_NAME), folder / "selftest.pdf", folder / "selftest.docx"
    write_reports(saved.study, pdf=pdf, docx=word, saved=saved)
    texts = {
        "PDF": pypdf.PdfReader(pdf).pages[0].extract_text(),
        "Word": " ".join(paragraph.text for paragraph in docx.Document(str(word)).paragraphs),
    }
    for form, text in texts.items():
        titled = "".join(saved.study.title.split()) in "".join(text.split())
        yield Check(f"The {form} report holds the study's title", "1 for yes", float(titled), 1, 1)
