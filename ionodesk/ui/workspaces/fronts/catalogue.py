"""The catalogue of accepted and imported episodes, over all days."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ionodesk.charts.content import Column, Content
from ionodesk.figures.fronts.events import catalogue_table
from ionodesk.fronts.catalogue_file import read_catalogue, write_catalogue
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import to_date
from ionodesk.study.document import Study
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.study.review import Review
from ionodesk.study.steps.fronts import CATALOGUE, REVIEW, has_catalogue
from ionodesk.ui.days import show_evidence
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.front_editor import load_event
from ionodesk.ui.widgets.layout import button
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.focus import choose
from ionodesk.ui.workspaces.fronts.review import change_fronts
from ionodesk.wording import counted

_EMPTY = "The catalogue is empty. Accept episodes under Overview or Episode, or import them from a CSV file."


class CataloguePanel(ResultPanel):
    """A double click loads an event into the front editor."""

    def __init__(self, session: Session) -> None:
        tools = [
            button("Open the evidence", self._open, "Show the chosen episode, on whichever day it lies."),
            button("Remove", self._remove, "Take the chosen rows out. Accepted ones become undecided."),
            button("Import…", self._import, "Add episodes from a CSV file."),
            button("Export…", self._export, "Write the catalogue, with its ranges, as CSV."),
            button(
                "Threat model", lambda: session.go_to("threat"), "Draw a threat model around these episodes."
            ),
        ]
        super().__init__(
            session,
            "Catalogue",
            [CATALOGUE, REVIEW],
            lambda results, *_: _table(*results),
            tools=tools,
            empty=_nothing_judged,
        )
        self.chosen.connect(self._choose)
        self.opened.connect(self._load)

    def _choose(self, event: Event) -> None:
        """Select an episode, unless that needs another day: that takes too long for a mere click."""
        part, day = self.session.study.campaign, to_date(event.start)
        if day in self.session.days_on_show or day not in part.dates:
            choose(self.session, event)

    def _open(self) -> None:
        if isinstance(event := next(iter(self.chosen_keys()), None), Event):
            show_evidence(self.session, event, lambda: self.session.go_to("fronts", "Episode"))
        else:
            self.session.tell("Choose a row first.", "warning")

    def _load(self, event: Hashable) -> None:
        if isinstance(event, Event):
            load_event(self.session, event)

    def _remove(self) -> None:
        chosen = [key for key in self.chosen_keys() if isinstance(key, Event)]
        if not chosen:
            self.session.tell("Choose the rows to remove first.", "warning")
            return
        review = self.session.value(REVIEW)

        def without(part: FrontsPart) -> FrontsPart:
            # As they are among the events that were found, which hold no note.
            accepted = [event.replace(note="") for event in chosen if event.origin != "imported"]
            part = part.with_verdicts(accepted, "undecided", None, review.judged if review else ())
            return part.replace(imported=tuple(event for event in part.imported if event not in chosen))

        change_fronts(
            self.session,
            without,
            f"Took {', '.join(event.label for event in chosen[:5])} out of the catalogue.",
        )

    def _import(self) -> None:
        if not (path := dialogs.ask_file(self, "Import events", "CSV (*.csv *.txt);;All files (*)")):
            return

        def add(events: tuple[Event, ...]) -> None:
            what = f"Imported {counted(len(events), 'event')} from {path.name}."
            if not change_fronts(self.session, lambda part: part.with_imported(events), what):
                self.session.tell(what)

        self.session.work("Importing events", lambda _: read_catalogue(path), add)

    def _export(self) -> None:
        session, events = self.session, self.session.value(CATALOGUE)
        if not events:
            session.tell("There is no current catalogue to export.", "warning")
        elif path := dialogs.ask_save(self, "Export the catalogue", "catalogue.csv"):
            session.work(
                "Exporting events",
                lambda _: write_catalogue(path, events),
                lambda _: session.tell(f"Wrote {counted(len(events), 'event')} to {path}."),
            )


def _table(events: Sequence[Event], review: Review) -> Content:
    if not events:
        return _EMPTY
    rows = {row.noted: row for row in review.rows}
    states = [
        "not verifiable"
        if not (row and row.verifiable)
        else row.decision.replace("undecided", "not reviewed")
        for row in map(rows.get, events)
    ]
    table = catalogue_table(events)
    return replace(
        table,
        columns=[*table.columns[:-1], Column("State"), table.columns[-1]],
        rows=[[*cells[:-1], state, cells[-1]] for cells, state in zip(table.rows, states, strict=True)],
        tones=["warning" if state == "not verifiable" else "ink" for state in states],
    )


def _nothing_judged(study: Study) -> str:
    return "" if has_catalogue(study) else _EMPTY
