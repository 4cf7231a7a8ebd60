"""The report as a PDF with vector figures, bookmarks and links."""

from pathlib import Path

from ionodesk.jobs.progress import Progress, silent
from ionodesk.report.writing import write_reports
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.storage import SavedStudy


def write_report(
    path: Path,
    study: Study,
    progress: Progress = silent,
    results: Results | None = None,
    *,
    saved: SavedStudy | None = None,
) -> int:
    """Write the PDF alone, and return its number of pages. `results` spares computing what is at hand."""
    return write_reports(study, results, progress, pdf=path, saved=saved).pages or 0
