"""Writing the report to files, in either format."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtGui import QGuiApplication

from ionodesk.errors import FileError
from ionodesk.filesystem import same_file
from ionodesk.formats.atomic import require_writable
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.report.assembly import Report, assemble
from ionodesk.report.outline import outline
from ionodesk.study.archive.links import linked_files
from ionodesk.study.conclusion import Conclusion
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.storage import SavedStudy


@dataclass(frozen=True)
class Written:
    """What came of it."""

    conclusion: Conclusion
    pages: int | None
    """Of the PDF, if there is one."""
    names_hash: bool = True
    """Whether the study was saved in the state that the report shows."""


def write_reports(
    study: Study,
    results: Results | None = None,
    progress: Progress = silent,
    *,
    pdf: Path | None = None,
    docx: Path | None = None,
    template: Path | None = None,
    saved: SavedStudy | None = None,
    earlier: SavedStudy | None = None,
) -> Written:
    """Write the report in the formats that were asked for.

    `saved` is the study's file, whose hash the report then names. `earlier` adds the annex of changes.
    """
    kept = [path for path in (template, saved and saved.path, earlier and earlier.path) if path]
    for path in filter(None, (pdf, docx)):
        require_free(path, study, kept)
    check_template(template)
    report = assemble(study, results or Results(), stage(progress, 0, 0.7), saved=saved, earlier=earlier)
    pages = render(report, stage(progress, 0.7, 1), pdf=pdf, docx=docx, template=template)
    return Written(report.conclusion, pages, report.saved is not None)


def render(
    report: Report, progress: Progress, *, pdf: Path | None, docx: Path | None, template: Path | None
) -> int | None:
    """Write an assembled report. Returns the number of pages of the PDF."""
    _start_qt()
    numbered, pages, half = outline(report), None, 0.5 if pdf and docx else float(bool(pdf))
    if pdf:
        from ionodesk.report.pdf.printing import write_pdf

        pages = write_pdf(pdf, numbered, stage(progress, 0, half))
    if docx:
        from ionodesk.report.word.writer import write_docx

        write_docx(docx, numbered, report.study, template, stage(progress, half, 1))
    return pages


def require_free(path: Path, study: Study, kept: Sequence[Path]) -> None:
    """Raise before the work if a file cannot be written, or is one that the report is made from."""
    name = path.name.casefold()
    if any(file.path.name.casefold() == name and same_file(file.path, path) for file in linked_files(study)):
        raise FileError(path, "cannot be written: it is an input of the study")
    if any(same_file(path, other) for other in kept):
        raise FileError(path, "cannot be written: the report is made from it. Choose another name")
    require_writable(path)


def check_template(template: Path | None) -> None:
    """Raise before the work if a Word template cannot be used."""
    if template:
        from ionodesk.report.word.template import open_template

        open_template(template)


def _start_qt() -> None:
    """Fonts need an application; where there is none, start one that needs no display."""
    if QGuiApplication.instance() is None:
        from PySide6.QtWidgets import QApplication

        # Windows' off-screen platform finds no system fonts, and its own needs no display.
        QApplication(["ionodesk"] if os.name == "nt" else ["ionodesk", "-platform", "offscreen"])
