"""The Files tab: every input with its kind and faults, and the cross-check with georinex."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from pathlib import Path
from typing import cast

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.files import ROLE_NAMES, cross_check_table, files_table
from ionodesk.formats.cross_check import CrossCheck, cross_check_files
from ionodesk.formats.rinex_header import SYSTEMS
from ionodesk.gnss.time import to_date
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.study.document import Study
from ionodesk.study.steps.data import DELAYS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import LineField
from ionodesk.ui.widgets.layout import button, column
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.ui.widgets.panel import Panel
from ionodesk.ui.workspaces.data.shown import STEPS

_AROUND_EVENT_S = 60.0
_MOST_ARCHIVE_ROWS = 1000
_HINT = (
    "A cross-check reads files again with georinex, an independent reader, and compares every value.\n"
    "Choose files above, or an event under Fronts. A day of several constellations takes a minute or two."
)


class FilesPage(QWidget):
    """Removing a file takes it out of the study only: input files are never written to."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._find = LineField(placeholderText="Find in the paths")
        self._find.setAccessibleName("Find in the paths")
        self._find.setFixedWidth(200)
        self._sought = ""
        self._matching = lru_cache(maxsize=1)(ArchiveList.matching)
        tools = [
            self._find,
            button(
                "Change role…",
                self._change_role,
                "Use the chosen files as days to analyse, or as quiet days.",
            ),
            button("Remove", self._remove, "Take the chosen files out of the study. They stay on disk."),
        ]
        self._files = StudyPanel(session, "Input files", self._listed, tools=tools)
        self._files.shown.connect(self._load)
        self._find.textChanged.connect(self._seek)
        session.replaced.connect(self._find.clear)
        self._checks = Panel(
            session,
            "Cross-check",
            button(
                "Cross-check event",
                self._check_event,
                "Cross-check the span of the selected event, at each of its stations.",
            ),
            button(
                "Cross-check files",
                self._check_files,
                "Cross-check the chosen files from start to end.",
                primary=True,
            ),
        )
        self._checks.show_content(_HINT)
        session.replaced.connect(lambda: self._checks.show_content(_HINT))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(self._files, self._checks, shares=(2, 1)))

    def _seek(self, text: str) -> None:
        self._sought = text.strip()
        self._files.refresh()

    def _listed(self, study: Study, selection: Selection) -> Content:
        study = self._session.viewed
        if not study.inputs:
            return "Add files or a folder, or drop them on the window. Each is recognised by its content."
        text = self._sought
        archived, more = self._matching(study.inputs.archive, text, _MOST_ARCHIVE_ROWS)
        own = [file for file in study.inputs.own if text.casefold() in str(file.path).casefold()]
        if not own and not archived:
            return f"No file has '{text}' in its path."
        outcomes = {role: self._session.results.latest(step) for role, step in STEPS.items()}
        return files_table(
            [*own, *archived], {role: o.value.files for role, o in outcomes.items() if o}, more
        )

    def _load(self) -> None:
        for role, step in STEPS.items():
            if self._session.study.files(role) and self._session.status(step).state == "waiting":
                self._session.run(step)

    def _chosen(self) -> list[InputFile]:
        keys = {cast(tuple[Role, Path, str], key)[:2] for key in self._files.chosen_keys()}
        chosen = [file for key in sorted(keys) if (file := self._session.viewed.inputs.at(*key))]
        if not chosen:
            self._session.tell("Choose files in the table first.")
        return chosen

    def _remove(self) -> None:
        if chosen := self._chosen():
            self._session.apply_to_files(
                lambda study: _without(study, chosen), f"Removed {_named(chosen)} from the study."
            )

    def _change_role(self) -> None:
        if not (chosen := self._chosen()):
            return
        answer = dialogs.ask_choice(self, f"Use {_named(chosen)} as:", *ROLE_NAMES.values())
        if role := next((role for role, name in ROLE_NAMES.items() if name == answer), None):
            self._session.apply_to_files(
                lambda study: _without(study, chosen).with_inputs(file.replace(role=role) for file in chosen),
                f"Moved {_named(chosen)} to {answer.lower()}.",
            )

    def _check_files(self) -> None:
        if chosen := self._chosen():
            self._check([file.path for file in chosen], (-math.inf, math.inf), SYSTEMS, _named(chosen))

    def _check_event(self) -> None:
        event, data = self._session.selection.event, self._session.value(DELAYS)
        if event is None or data is None:
            self._session.tell("Choose an event under Fronts first.")
            return
        span_s = (event.start - _AROUND_EVENT_S, event.end + _AROUND_EVENT_S)
        first, last = to_date(event.start), to_date(event.end)
        paths = [
            record.path
            for record in data.files
            if record.station in event.stations and any(first <= day <= last for day in record.days)
        ]
        if paths:
            self._check(paths, span_s, event.satellite[:1], event.label)
        else:
            self._session.tell(f"The study has no observation file behind {event.label}.", "warning")

    def _check(
        self, paths: Sequence[Path], span_s: tuple[float, float], systems: Collection[str], what: str
    ) -> None:
        def done(checks: list[CrossCheck]) -> None:
            self._checks.show_content(cross_check_table(checks))
            equal, different = (
                sum(c.equal for c in checks),
                sum(c.different + c.only_georinex for c in checks),
            )
            if equal or different:
                text = f"Cross-checked {what} with georinex: {equal:,} values agree and {different:,} differ."
                self._session.note(text)
                self._session.tell(text, "warning" if different else "note")

        unique = sorted(set(paths))
        self._session.work(
            "Cross-checking", lambda progress: cross_check_files(unique, span_s, systems, progress), done
        )


def _without(study: Study, files: Sequence[InputFile]) -> Study:
    return study.without_inputs(files)


def _named(files: Sequence[InputFile]) -> str:
    return ", ".join(file.path.name for file in files) if len(files) <= 3 else f"{len(files)} files"
