"""Panels that keep themselves up to date with the study, its results and the selection."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content, Table
from ionodesk.charts.drawing import Drawing
from ionodesk.charts.numbers import with_caveats
from ionodesk.charts.spec import Chart
from ionodesk.errors import IonoDeskError
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session, Status
from ionodesk.ui.widgets.layout import button, label
from ionodesk.ui.widgets.panel import Panel

Steps = Step[Any] | Sequence[Step[Any]]


class LivePanel(Panel):
    """Redraws, on a worker thread and only while it is visible, after whatever may concern it."""

    def __init__(self, session: Session, title: str, tools: Sequence[QWidget], *, follows_time: bool) -> None:
        super().__init__(session, title, *tools)
        self._follows_time = follows_time
        self._selection = Selection()
        self._outdated = True
        self._generation = 0
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._wake)
        self._drawn_from: Sequence[str] = ()
        """The fingerprints of the results on show, until something else calls for a new drawing."""
        session.changed.connect(self._look_again)
        session.progressed.connect(self._look_again)
        session.selected.connect(self._reselected)
        session.replaced.connect(self._forget)

    @property
    def settled(self) -> bool:
        """Whether nothing is waiting to be drawn."""
        return not (self.isVisible() and (self._outdated or self._timer.isActive()))

    def refresh(self, *_: object) -> None:
        """Draw again soon. Call it when something of the workspace's own changes, such as a choice."""
        self._drawn_from = ()
        self._look_again()

    def _look_again(self) -> None:
        self._outdated = True
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def _update(self) -> None:
        raise NotImplementedError

    def _wake(self) -> None:
        if self._outdated and self.isVisible() and not self.session.jobs.get(self):
            self._outdated = False
            try:
                self._update()
            except IonoDeskError as error:
                self.show_content(str(error), failed=True)

    def _draw(self, draw: Callable[[], Content], *, synthetic: bool, stale: bool = False) -> None:
        generation = self._generation

        def work(_: object) -> Content | Drawing:
            content = draw()
            return Drawing(content) if isinstance(content, Chart) else content

        def show(content: Content | Drawing, failed: bool = False) -> None:
            if generation == self._generation:
                self.stale = stale
                self.show_content(content, synthetic=synthetic, failed=failed)
            self._timer.start()

        self.session.jobs.start(self, "", work, show, lambda error: show(self.session.explain(error), True))

    def _reselected(self) -> None:
        selection = self.session.selection
        selection = selection if self._follows_time else replace(selection, time_s=None)
        if selection != self._selection:
            self._selection = selection
            self.refresh()

    def _forget(self) -> None:
        self._generation += 1
        self._drawn_from = ()
        self.show_content("")


class StudyPanel(LivePanel):
    """Shows what needs no step: `draw(study, selection)`."""

    def __init__(
        self,
        session: Session,
        title: str,
        draw: Callable[[Study, Selection], Content],
        *,
        tools: Sequence[QWidget] = (),
        synthetic: Callable[[Study], bool] = lambda study: False,
        follows_time: bool = False,
    ) -> None:
        super().__init__(session, title, tools, follows_time=follows_time)
        self._content_of, self._is_synthetic = draw, synthetic

    def _update(self) -> None:
        study, selection = self.session.study, self.session.selection
        self._draw(lambda: self._content_of(study, selection), synthetic=self._is_synthetic(study))


class ResultPanel(LivePanel):
    """Shows a step's result: `draw(value, study, selection)`. For several steps the value is a list.

    `step` may be a function of the study. While `empty(study)` gives a sentence, that is shown and nothing
    runs. Unless `auto`, the user starts the step. A stale result is drawn with the study that gave it.
    """

    def __init__(
        self,
        session: Session,
        title: str,
        step: Steps | Callable[[Study], Steps],
        draw: Callable[[Any, Study, Selection], Content],
        *,
        tools: Sequence[QWidget] = (),
        empty: Callable[[Study], str] = lambda study: "",
        auto: bool = True,
        follows_time: bool = False,
    ) -> None:
        super().__init__(session, title, tools, follows_time=follows_time)
        self._step, self._content_of, self._empty, self._auto = step, draw, empty, auto
        self._caveats: tuple[str, ...] = ()
        self._caveat_badge = label("MODEL MAY BE TOO LOW", "badge")
        self.add_badge(self._caveat_badge)
        self._caveat_badge.hide()
        self.shown.connect(self._show_caveats)
        self._run_button = button("Run", self.run, primary=True)
        self.add_tool(self._run_button)
        self._run_button.hide()

    def run(self) -> None:
        """Start whatever is not current."""
        for step in self._steps()[0]:
            self.session.run(step)

    def _show_caveats(self) -> None:
        caveats = self._caveats if isinstance(self.content, Chart | Table) else ()
        self._caveat_badge.setToolTip("\n".join(caveats))
        self._caveat_badge.setVisible(bool(caveats))

    def _steps(self) -> tuple[Sequence[Step[Any]], bool]:
        steps = self._step(self.session.study) if callable(self._step) else self._step
        return ([steps], True) if isinstance(steps, Step) else (steps, False)

    def _update(self) -> None:
        session = self.session
        if hint := self._empty(session.study):
            self._reveal(self._run_button, False)
            self.show_content(hint)
            return
        steps, single = self._steps()
        for step in steps:
            # A result that the study holds was asked for before, so it comes back when the study opens.
            stored = session.study.results.get(step.name)
            resumes = (
                stored
                and not session.results.latest(step)
                and stored.fingerprint == step.fingerprint(session.study_for(step))
            )
            if (self._auto or resumes) and session.status(step).state == "waiting":
                session.run(step)
        behind = [(step, status) for step in steps if (status := session.status(step)).state != "current"]
        self._reveal(self._run_button, any(status.state != "running" for _, status in behind))
        outcomes = [outcome for step in steps if (outcome := session.results.latest(step))]
        failures = [(step, status) for step, status in behind if status.state == "failed"]
        if failures or len(outcomes) < len(steps):
            self.show_content(_notice(*(failures or behind)[0], session.study), failed=bool(failures))
            return
        study = outcomes[steps.index(behind[0][0])].study if behind else session.study_for(steps[0])
        values, selection = [outcome.value for outcome in outcomes], session.selection
        if behind:
            self.set_stale(True)
        if behind and not single:  # Results of different ages may not fit together.
            return
        drawn_from, self._drawn_from = self._drawn_from, [outcome.fingerprint for outcome in outcomes]
        is_on_show = drawn_from == self._drawn_from and not isinstance(self.content, str)
        if is_on_show and any(status.state == "running" for _, status in behind):
            return  # Drawing the old result again would only delay the new one.
        self._caveats = caveats = tuple(
            dict.fromkeys(text for outcome in outcomes for text in outcome.caveats)
        )

        def content() -> Content:
            return with_caveats(self._content_of(values[0] if single else values, study, selection), caveats)

        self._draw(content, synthetic=any(outcome.synthetic for outcome in outcomes), stale=bool(behind))


def _notice(step: Step[Any], status: Status, study: Study) -> str:
    if status.state == "running":
        return f"Working: {step.title}…"
    if status.state == "failed":
        kept = "\nThe figures saved with the study are under Report." if step.name in study.results else ""
        return status.reason + kept
    return (
        "Cancelled. Press Run to go on."
        if status.state == "stopped"
        else f"Press Run to compute: {step.title}."
    )
