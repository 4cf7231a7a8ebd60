"""The list of the study's days, and the episodes of all of them."""

from datetime import date

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.days import days_table, rows_table
from ionodesk.fronts.event import Event
from ionodesk.study.campaign import without_days
from ionodesk.study.document import Study
from ionodesk.study.editing import sorted_into_days, with_files
from ionodesk.study.parts.campaign import CampaignPart
from ionodesk.study.review import Review
from ionodesk.study.steps.fronts import REVIEW, has_catalogue
from ionodesk.ui.days import change_days, make_reference, show_days, show_evidence
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import beside, button, column, label
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.wording import listed

_SCOPES = ("all days", "the chosen days")


def _hint(study: Study) -> str:
    if study.campaign.days or study.unfiled() or has_catalogue(study):
        return ""
    return "The study has no disturbed days. Add a folder here, or choose days in the Survey workspace."


class DaysPage(QWidget):
    """A double click puts a day on show, or opens the evidence of an episode."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen: list[date] = []
        self._sort = button(
            "Sort the loaded files into days",
            self._sort_files,
            "Each day then keeps its files, and only the day on show is held in memory.",
        )
        tools = [
            self._sort,
            button("Add a folder…", self._add, "Add each day of its observations to the study."),
            button("Remove", self._remove, "Take the chosen days out. Their verdicts stay."),
            button(
                "Use in the annexes",
                lambda: make_reference(session),
                "The annexes on a single day, and the stored results, then describe the day on show.",
            ),
            button("Show this day", self._show, "The other pages then describe the chosen day."),
        ]
        self._days = ResultPanel(session, "Days", REVIEW, self._draw_days, tools=tools, empty=_hint)
        self._days.add_footer(SettingsForm(session, CampaignPart, "campaign", ["count_unreviewed"]))
        self._days.opened.connect(self._show)
        self._days.table_view.selectionModel().selectionChanged.connect(self._chose_days)
        self._scope = ChoiceField(_SCOPES, "The days whose episodes are listed")
        self._scope.setAccessibleName("Days to list")
        self._episodes = ResultPanel(
            session,
            "Episodes, the steepest first",
            REVIEW,
            self._draw_episodes,
            tools=[
                self._scope,
                button("Open the evidence", self._open, "The episode's day is loaded first."),
            ],
            empty=_hint,
        )
        self._scope.entered.connect(self._episodes.refresh)
        self._episodes.opened.connect(self._open)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(column(self._days, self._episodes, shares=(2, 3)))
        session.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self._sort.setVisible(bool(self._session.study.unfiled()))

    def _draw_days(self, review: Review, study: Study, _: Selection) -> Content:
        return days_table(review.days, self._session.days_on_show, review.search.faults)

    def _draw_episodes(self, review: Review, study: Study, selection: Selection) -> Content:
        if self._scope.value == _SCOPES[0]:
            rows, title = list(review.rows), "Episodes of all days"
        elif chosen := self._chosen:
            rows = [row for row in review.rows if row.day in chosen]
            title = f"Episodes of {listed(map(str, chosen), 3)}"
        else:
            return "Choose days in the list above."
        return rows_table(title, rows) if rows else "No episode was found."

    def _chosen_days(self) -> list[date]:
        return [key for key in self._days.chosen_keys() if isinstance(key, date)]

    def _chose_days(self, *_: object) -> None:
        if (chosen := self._chosen_days()) != self._chosen:
            self._chosen = chosen
            self._episodes.refresh()

    def _show(self, *_: object) -> None:
        if days := self._chosen_days():
            show_days(self._session, days, lambda: self._session.go_to("fronts", "Overview"))
        else:
            self._session.tell("Choose a day first.", "warning")

    def _open(self, *_: object) -> None:
        if isinstance(event := next(iter(self._episodes.chosen_keys()), None), Event):
            show_evidence(self._session, event, lambda: self._session.go_to("fronts", "Episode"))
        else:
            self._session.tell("Choose an episode first.", "warning")

    def _sort_files(self) -> None:
        pool = self._session.results.pool
        change_days(
            self._session,
            lambda study, progress: sorted_into_days(study, progress, pool),
            "Sorted the loaded files into days.",
        )

    def _add(self) -> None:
        pool = self._session.results.pool
        if folder := dialogs.ask_folder(self, "A folder of observations and orbits"):
            change_days(
                self._session,
                lambda study, progress: with_files(study, [folder], "days", progress, pool),
                f"Added the days of {folder.name}.",
            )

    def _remove(self) -> None:
        if days := self._chosen_days():
            what = f"Removed {listed(map(str, days))} from the study's days."
            change_days(self._session, lambda study, _: without_days(study, days), what)
        else:
            self._session.tell("Choose the days to remove first.", "warning")


def day_chooser(session: Session) -> QWidget:
    """Names the day on show on every page, and changes it. It hides while the study has no days."""
    choice = ChoiceField(help="The day that this workspace describes")
    choice.setAccessibleName("Day on show")
    holder = beside(label("Day on show", "note"), choice)

    def follow() -> None:
        part, days = session.study.campaign, session.days_on_show
        on_show: object = days[0] if len(days) == 1 else listed(map(str, days), 2)
        choice.show_choices(list(dict.fromkeys([*part.dates, on_show])))
        choice.show_value(on_show)
        holder.setVisible(bool(part.days))

    def chosen(day: object) -> None:
        follow()  # It names the old day until the new one is there.
        if isinstance(day, date):
            show_days(session, [day])

    choice.entered.connect(chosen)
    session.changed.connect(follow)
    QTimer.singleShot(0, holder, follow)  # Shown before it has a parent, it would be a window.
    return holder
