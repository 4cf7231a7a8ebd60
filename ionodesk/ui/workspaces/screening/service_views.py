"""The panels of a service: its margin, what sets its values, its cost, and the check of a user's file."""

from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.figures import screening_service as figures
from ionodesk.study.archive.inputs import file_sha256
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.screening import active_step, case_step
from ionodesk.study.steps.screening_checks import check_step
from ionodesk.study.steps.screening_sweeps import papers_step
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.layout import button, column, row
from ionodesk.ui.widgets.live_panels import ResultPanel


def _no_service(study: Study) -> str:
    return "" if study.screening.case.serves else figures.NO_SERVICE


def margin_page(session: Session) -> QWidget:
    """The MIEV over distance and speed, beside the aircraft that set each period's values."""
    margin = ResultPanel(
        session, "MIEV over distance and speed", active_step,
        lambda result, _, selection: figures.margin_chart(result, selection.time_s),
        empty=_no_service, follows_time=True,
    )  # fmt: skip
    deciders = ResultPanel(
        session, "What sets each period's values: click a row", active_step,
        lambda result, _, selection: figures.deciders_table(result, selection.time_s),
        empty=_no_service, follows_time=True,
    )  # fmt: skip
    deciders.chosen.connect(lambda start_s: session.select(time_s=start_s))
    return row(margin, deciders)


def cost_page(session: Session) -> QWidget:
    """The service cover against the papers' method."""

    def both(study: Study) -> list[Step[Any]]:
        return [make(study.screening.case.name) for make in (case_step, papers_step)]

    def panel(title: str, draw: Any) -> ResultPanel:
        return ResultPanel(session, title, both, lambda results, *_: draw(*results), empty=_no_service)

    return column(
        panel("Against the papers' method", figures.cost_table),
        panel("VPL of both", figures.cost_chart),
        shares=(2, 3),
    )


class FileCheck(QWidget):
    """Tries a broadcast CSV file on random aircraft of the active case's service."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._file: tuple[Path, str] | None = None
        self._panel = ResultPanel(
            session, "Check of your own broadcast", self._step,
            lambda checked, *_: figures.checked_file_facts(checked),
            tools=[button("Check a file…", self._choose, "A CSV file with the columns of the export.")],
            empty=lambda _: "" if self._file else "Choose a CSV file to try it on this case's aircraft.",
        )  # fmt: skip
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._panel)
        session.replaced.connect(self._forget)

    def _step(self, study: Study) -> list[Step[Any]] | Step[Any]:
        return check_step(study.screening.case.name, *self._file) if self._file else []

    def _forget(self) -> None:
        self._file = None

    def _choose(self) -> None:
        if path := dialogs.ask_file(
            self, "Choose a broadcast to check", "Tables (*.csv *.txt);;All files (*)"
        ):

            def hashed(sha256: str) -> None:
                self._file = path, sha256
                self._panel.refresh()

            self._session.work("Opening the broadcast", lambda _: file_sha256(path), hashed)
