"""Copying and saving what a panel shows."""

import csv
import io
from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QWidget

from ionodesk.charts.content import Table
from ionodesk.charts.export import Zoom, chart_image, save_chart
from ionodesk.charts.numbers import numbers, save_numbers
from ionodesk.charts.spec import Chart
from ionodesk.formats.csv_export import csv_cell
from ionodesk.jobs.progress import Progress
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.dialogs import ask_save


def export_actions(
    parent: QWidget, session: Session, content: Chart | Table, zoom: Zoom, *, synthetic: bool
) -> dict[str, Callable[[], object]]:
    """Menu entries and what they do; the first is what the Copy key does."""

    def save(suffix: str) -> None:
        path = ask_save(parent, "Save", content.title[:80] + suffix)
        if path is None:
            return

        def write(progress: Progress) -> None:
            if isinstance(content, Chart) and suffix != ".csv":
                save_chart(path, content, zoom, synthetic=synthetic)
            else:
                save_numbers(path, content, synthetic=synthetic)

        session.work(f"Saving {path.name}", write, lambda _: session.tell(f"Saved {path}."))

    def as_text(progress: Progress) -> str:
        header, rows = numbers(content, synthetic=synthetic)
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)
        return text.getvalue()

    clipboard = QApplication.clipboard()
    for_numbers: dict[str, Callable[[], object]] = {
        "Copy numbers": lambda: session.work("Copying", as_text, clipboard.setText),
        "Save numbers as CSV…": lambda: save(".csv"),
    }
    if isinstance(content, Table):
        return for_numbers
    return {
        "Copy picture": lambda: clipboard.setImage(chart_image(content, zoom, synthetic=synthetic)),
        "Save as PNG…": lambda: save(".png"),
        "Save as PDF…": lambda: save(".pdf"),
        **for_numbers,
    }
