"""The review of every day's episodes, from the keyboard: the evidence, a decision with a note, the next
one."""

from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Column, Content, Table
from ionodesk.figures.fronts import episodes as figures
from ionodesk.fronts.episodes.leaving import leaving_text
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.study.document import Study
from ionodesk.study.review import Review
from ionodesk.study.review_order import ReviewOrder, review_order
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.ui.days import show_evidence
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import LineField
from ionodesk.ui.widgets.layout import above, beside, button, card, column, label, note, row
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.focus import episode_panel
from ionodesk.ui.workspaces.fronts.review import decide

_KEYS = "Your reason. Enter accepts, and Ctrl+R rejects."


class ReviewPage(QWidget):
    """The episodes that can change the answer come first."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._drawn: tuple[Review, ReviewOrder] | None = None
        self._event: Event | None = None
        self._list = ResultPanel(session, "Waiting for a decision", REVIEW, self._draw)
        self._list.chosen.connect(self._open)
        self._list.shown.connect(self._follow)
        self._progress = note()
        self._rest = button("Accept the rest…", self._accept_rest, "Accept those that can change nothing.")
        self._list.add_footer(above(self._progress, beside(self._rest, None)))
        self._name, self._about, self._note = label(style="title"), label(wrap=True), LineField()
        self._note.setPlaceholderText(_KEYS)
        self._note.setAccessibleName("Note")
        self._note.setToolTip("Page Down and Page Up go to another episode without a decision.")
        self._note.returnPressed.connect(partial(self._decide, "accepted"))
        self._controls = beside(
            self._note,
            button("Accept", partial(self._decide, "accepted"), "It is real (Enter).", primary=True),
            button("Reject", partial(self._decide, "rejected"), "It is an artefact (Ctrl+R)."),
            button("More evidence", lambda: session.go_to("fronts", "Episode"), "Open it under Fronts."),
        )
        for keys, action in {
            "Ctrl+R": partial(self._decide, "rejected"),
            "PgDown": partial(self._step, 1),
            "PgUp": partial(self._step, -1),
        }.items():
            QShortcut(QKeySequence(keys), self).activated.connect(action)
        evidence = column(
            episode_panel(session, "Measurement", lambda shown, _: figures.episode_facts(shown.episode)),
            episode_panel(session, "Along the track", figures.episode_chart),
            shares=(0, 1),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        decision = card("", self._name, self._about, self._controls)
        layout.addWidget(row(self._list, above(decision, evidence), shares=(2, 3)))

    def showEvent(self, event: QShowEvent) -> None:
        self._event = None  # Another page may have chosen another episode.
        self._note.setFocus()
        self._list.refresh()

    def _draw(self, review: Review, study: Study, _: Selection) -> Content:
        order = review_order(study, review)
        self._drawn = review, order
        if not order.rows:
            return "No episode waits for a decision. Go on under Answer."
        lines = [*order.deciding, *((each, "") for each in order.others)]
        return Table(
            "Episodes that wait for a decision",
            [Column("Episode"), Column("Slant slope", "mm/km"), Column("Why it matters")],
            [[each.event.label, each.event.text_of("slope_mm_km"), why] for each, why in lines],
            [each.event for each, _ in lines],
            ["ink" if why else "muted" for _, why in lines],
            self._event,
        )

    def _order(self) -> ReviewOrder | None:
        """What is listed, unless a decision has changed it since."""
        return self._drawn[1] if self._drawn and self._drawn[0] is self._session.value(REVIEW) else None

    def _follow(self) -> None:
        order = self._order()
        self._rest.setEnabled(bool(order and order.others))
        if order is None:
            return
        self._progress.setText(order.sentence)
        waiting = [each.event for each in order.rows]
        self._controls.setEnabled(bool(waiting))
        if not waiting:
            self._name.setText("The review is complete")
            self._about.clear()
        elif self._event not in waiting:
            self._open(waiting[0])

    def _open(self, event: Event) -> None:
        self._event, study, order = event, self._session.study, self._order()
        own = next((each for each in order.rows if each.event == event), None) if order else None
        model = study.threat_models().get(study.screening.case.threat)
        leaving = leaving_text(event, model) if model else ""
        self._name.setText(event.label)
        self._about.setText(" ".join(filter(None, [own.remarks if own else "", leaving])))
        self._about.setVisible(bool(self._about.text()))
        self._note.clear()
        self._note.setFocus()
        show_evidence(self._session, event)
        self._list.refresh()

    def _step(self, by: int) -> None:
        if (order := self._order()) and self._event in (waiting := [each.event for each in order.rows]):
            self._open(waiting[(waiting.index(self._event) + by) % len(waiting)])

    def _decide(self, decision: Decision) -> None:
        # A second press before the next episode is on show must not judge what nobody has seen.
        if self._event and self._drawn and self._order():
            decide(
                self._session,
                [self._event],
                decision,
                self._note.text().strip() or None,
                self._drawn[0].judged,
            )

    def _accept_rest(self) -> None:
        if self._drawn and (order := self._order()):
            decide(
                self._session, [each.event for each in order.others], "accepted", None, self._drawn[0].judged
            )
