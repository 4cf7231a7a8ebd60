"""The report as a PDF with vector figures."""

import os
from pathlib import Path

from PySide6.QtGui import QGuiApplication

from ionodesk.errors import FileError
from ionodesk.filesystem import same_file
from ionodesk.formats.atomic import require_writable
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.report.assembly import assemble
from ionodesk.report.pdf.chapters import lay_out
from ionodesk.report.pdf.pages import print_pages
from ionodesk.study.document import Study
from ionodesk.study.links import linked_files
from ionodesk.study.step import Results


def write_report(
    path: Path, study: Study, progress: Progress = silent, results: Results | None = None
) -> int:
    """Write the report, and return its number of pages. `results` spares computing what is at hand."""
    name = path.name.casefold()
    if any(file.path.name.casefold() == name and same_file(file.path, path) for file in linked_files(study)):
        raise FileError(path, "cannot be written: it is an input of the study")
    require_writable(path)
    report = assemble(study, results or Results(), stage(progress, 0, 0.7))
    _start_qt()
    pages = lay_out(report, stage(progress, 0.7, 0.8))
    print_pages(path, study.title or "Ionospheric threat assessment", pages, stage(progress, 0.8, 1))
    return len(pages)


def _start_qt() -> None:
    """Fonts need an application; where there is none, start one that needs no display."""
    if QGuiApplication.instance() is None:
        from PySide6.QtWidgets import QApplication

        # Windows' off-screen platform finds no system fonts, and its own needs no display.
        QApplication(["ionodesk"] if os.name == "nt" else ["ionodesk", "-platform", "offscreen"])
