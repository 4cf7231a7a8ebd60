"""The controls beside the chosen episode: step through the episodes, judge one, or change its span."""

from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.figures.fronts.evidence import witnesses
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.review import Decision, verdicts_of
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.fields import LineField
from ionodesk.ui.widgets.forms import Form
from ionodesk.ui.widgets.front_editor import load_event
from ionodesk.ui.widgets.layout import above, beside, button, card, label, note
from ionodesk.ui.workspaces.fronts import review
from ionodesk.ui.workspaces.fronts.focus import choose, present

_TONES = {"accepted": "good", "rejected": "danger", "undecided": "muted"}


class _EpisodeCard(QWidget):
    """Controls that follow the episode in focus, and are disabled while there is none."""

    def __init__(self, session: Session, title: str, *widgets: QWidget) -> None:
        super().__init__()
        self.session = session
        self.analysis: EpisodeAnalysis | None = None
        self.episodes: tuple[Episode, ...] = ()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card(title, *widgets))
        for signal in (session.changed, session.selected, session.progressed):
            signal.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if self.isVisible():
            on_show = present(self.session)
            self.analysis, self.episodes = (
                (on_show.focus.found, on_show.fronts.episodes) if on_show else (None, ())
            )
            self._show(self.analysis.episode if self.analysis else None)

    def _show(self, episode: Episode | None) -> None:
        raise NotImplementedError


class EpisodeChooser(_EpisodeCard):
    """Names the episode, says who else saw it, and steps through the others."""

    def __init__(self, session: Session) -> None:
        self._name, self._about = label(style="title"), note()
        self._buttons = beside(
            button("Previous", partial(self._step, -1), "Go to the next steeper episode."),
            button("Next", partial(self._step, 1), "Go to the next less steep episode."),
            button("To editor", self._load, "Load it into the front editor."),
        )
        super().__init__(session, "", self._name, self._about, self._buttons)

    def _show(self, episode: Episode | None) -> None:
        self._buttons.setEnabled(bool(self.episodes))
        self._name.setText(episode.label if episode else "No episode")
        self._about.clear()
        if episode and self.analysis:
            place = f"Episode {self.episodes.index(episode) + 1} of {len(self.episodes)}."
            self._about.setText(f"{place} {witnesses(self.analysis)}")

    def _step(self, by: int) -> None:
        if self.episodes:
            index = self.episodes.index(self.analysis.episode) + by if self.analysis else 0
            choose(self.session, self.episodes[index % len(self.episodes)])

    def _load(self) -> None:
        if self.analysis:
            load_event(self.session, self.analysis.episode)


class VerdictCard(_EpisodeCard):
    """Accept or reject, with a note."""

    def __init__(self, session: Session) -> None:
        self._state, self._note = label(), LineField()
        self._noted: Episode | None = None
        self._note.setPlaceholderText("Your reason, for the report")
        self._note.setAccessibleName("Note")
        buttons = beside(
            button(
                "Accept", partial(self._judge, "accepted"), "Put this episode in the catalogue.", primary=True
            ),
            button(
                "Reject",
                partial(self._judge, "rejected"),
                "Leave this episode out. The report lists it with your note.",
            ),
            button("Undecided", partial(self._judge, "undecided"), "Make this episode undecided again."),
        )
        super().__init__(session, "Verdict", self._state, self._note, buttons)
        self._note.editingFinished.connect(self._keep_note)

    def _show(self, episode: Episode | None) -> None:
        self.setEnabled(episode is not None)
        verdicts = self.session.study.fronts.verdicts
        verdict = verdicts_of(self.episodes, verdicts)[self.episodes.index(episode)] if episode else None
        decision = verdict.decision if verdict else "undecided"
        self._state.setText(decision.capitalize())
        mark(self._state, "tone", _TONES[decision])
        if not (self._note.isModified() and episode == self._noted):
            self._note.setText(verdict.note if verdict else "")
            self._note.setCursorPosition(0)
        self._noted = episode

    def _keep_note(self) -> None:
        if self._note.isModified():
            self._judge(None)

    def _judge(self, decision: Decision | None) -> None:
        if self._noted:
            self._note.setModified(False)
            review.judge(self.session, [self._noted], decision, self._note.text().strip())


class SpanCard(_EpisodeCard):
    """Change the episode's window or stations, or mark another span."""

    def __init__(self, session: Session) -> None:
        self._form = Form(review.TypedSpan, self._enter, ["start", "end", "stations"])
        self._restore = button("Restore", self._undo_changes)
        mark_span = button("Mark a span…", partial(review.ask_span, session, self), "Measure any other span.")
        super().__init__(session, "Window and stations", above(self._form, beside(self._restore, mark_span)))

    def _show(self, episode: Episode | None) -> None:
        self._form.setEnabled(episode is not None)
        self._restore.setEnabled(episode is not None and episode.origin != "detected")
        self._restore.setText("Remove" if episode and episode.origin == "marked" else "Restore")
        if episode:
            self._form.show_value(review.TypedSpan.of(episode))

    def _enter(self, name: str, value: object) -> str:
        if self.analysis is None:
            return ""
        episode = self.analysis.episode
        return review.mark_span(self.session, review.TypedSpan.of(episode).replace(**{name: value}), episode)

    def _undo_changes(self) -> None:
        if self.analysis:
            episode, episodes = self.analysis.episode, self.episodes
            what = f"{self._restore.text()}d {episode.label}."
            review.change_fronts(self.session, lambda part: part.without_changes(episode, episodes), what)
