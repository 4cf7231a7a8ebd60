"""The Exclusions tab: stations, satellites and spans of time that the user leaves out."""

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.delays.settings import Exclusion
from ionodesk.figures.data import exclusions_table
from ionodesk.gnss.time import to_iso
from ionodesk.study.document import Study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import forms
from ionodesk.ui.widgets.layout import above, beside, button, note
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.ui.workspaces.data.shown import ShownSet


class ExclusionsPage(StudyPanel):
    """The list, with the ways to add to it. Each change is logged and can be undone."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Excluded data", _listed)
        self.add_tool(button("Add…", lambda: self.ask(Exclusion())))
        self.add_tool(button("Include again", self._remove, "Use the data of the chosen exclusions again."))
        self.opened.connect(self._change)

    def shortcuts(self, shown: ShownSet) -> QWidget:
        """Buttons that exclude what is selected."""
        return above(
            beside(
                button(
                    "Station…",
                    lambda: self.ask(Exclusion(station=shown.station())),
                    "Exclude the chosen station.",
                ),
                button(
                    "Satellite…",
                    lambda: self.ask(Exclusion(satellite=self.session.selection.satellite)),
                    "Exclude the chosen satellite at every station.",
                ),
            ),
            note("To exclude a span of time, hold Shift and drag over it under Visibility."),
        )

    def ask(self, proposed: Exclusion, replacing: Exclusion | None = None) -> None:
        """Let the user complete an exclusion, and add it."""
        rule = forms.ask_settings(self, "Exclude data", proposed)
        if rule is None or rule == replacing:
            return
        if rule.whole_station and not rule.station:
            self.session.tell(
                "That would exclude everything. Name a station, a satellite or a time.", "error"
            )
            return
        kept = [other for other in self.session.study.data.exclusions if other not in (replacing, rule)]
        self._store([*kept, rule], f"Excluded {_described(rule)}.")

    def _change(self, index: int) -> None:
        for rule in self.session.study.data.exclusions[index : index + 1]:
            self.ask(rule, replacing=rule)

    def _remove(self) -> None:
        chosen = set(self.chosen_keys())
        rules = self.session.study.data.exclusions
        removed = [rule for index, rule in enumerate(rules) if index in chosen]
        if not removed:
            self.session.tell("First choose the exclusions in the table.")
            return
        self._store(
            [r for r in rules if r not in removed], f"Included again: {'; '.join(map(_described, removed))}."
        )

    def _store(self, rules: list[Exclusion], what: str) -> None:
        self.session.apply(lambda study: study.with_value("data.exclusions", tuple(rules)), what)


def _listed(study: Study, selection: Selection) -> Content:
    if not study.data.exclusions:
        return "Nothing is excluded. Press Add to leave out a station, a satellite or a span of time."
    return exclusions_table(study.data.exclusions)


def _described(rule: Exclusion) -> str:
    words = [" at ".join(filter(None, (rule.satellite, rule.station))) or "all data"]
    words += [
        f"{word} {to_iso(time_s)}"
        for word, time_s in (("from", rule.start), ("to", rule.end))
        if time_s is not None
    ]
    return " ".join(words) + (f" ({rule.note})" if rule.note else "")
