"""Placing the stations of a network, and seeing what they earn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.arrays import Floats
from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.errors import SettingError
from ionodesk.figures import network as figures
from ionodesk.gbas.network.layout import proposed_km
from ionodesk.gbas.network.settings import MOST_STATIONS, MonitoringNetwork
from ionodesk.gbas.network.trials import LayoutEstimate, LayoutTrial
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.data import QUIET_DELAYS
from ionodesk.study.steps.network import (
    CURVES,
    ESTIMATE,
    GAIN,
    NO_ARCHIVE,
    NO_STATIONS,
    TRIAL,
    YEAR,
    NetworkGain,
    has_archive,
)
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField, parse_number
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import beside, button, card, column, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel, StudyPanel
from ionodesk.ui.widgets.network_choice import NetworkChoice

_SETTINGS = ("interval_s", "link_s", "noise_station", "ragged_margin")
_UNCONFIRMED = "Press Confirm for the full screening and its checks."


def needs_stations(study: Study) -> str:
    """Say what to do first, while there are no stations."""
    return "" if study.network.stations else NO_STATIONS


class DesignPage(QWidget):
    """The map of the stations, beside an estimate that follows every move."""

    def __init__(self, session: Session, play: Callable[[], None]) -> None:
        super().__init__()
        self._session = session
        self._count = ChoiceField(range(1, MOST_STATIONS + 1), "The number of stations to lay out.")
        self._count.setAccessibleName("Stations to propose")
        self._count.show_value(5)
        confirm = button(
            "Confirm", self._confirm, "Screen every period, with and without the network.", primary=True
        )
        answer = ResultPanel(
            session, "What the network earns", self._best, _answer, tools=[confirm], empty=needs_stations
        )
        layout = StudyPanel(
            session, "Layout", lambda study, _: figures.layout_chart(study.network, study.screening.case)
        )
        layout.add_footer(note("Click to add a station, drag to move one, and click on one to remove it."))
        layout.clicked.connect(self._clicked)
        layout.dragged.connect(self._dragged)
        stations = StudyPanel(
            session, "Stations", lambda study, _: figures.layout_table(study.network, editable=True)
        )
        stations.edited.connect(self._typed)
        details = {
            "Undetected": self._trial_panel("Undetected slope", figures.undetected_chart),
            "For screening": self._trial_panel("Slope for screening", figures.screening_chart),
            "Basis": ResultPanel(
                session, "What the gain rests on", GAIN, lambda gain, *_: figures.basis_table(gain),
                empty=lambda _: "" if session.value(GAIN) else _UNCONFIRMED,
            ),
        }  # fmt: skip
        details["Undetected"].add_footer(note(figures.FAST_FRONTS))
        offered = {"noise_station": self._quiet_stations}
        self._form = SettingsForm(session, MonitoringNetwork, "network", _SETTINGS, choices=offered)
        controls = sidebar(
            card(
                "Lay out",
                beside(
                    self._count,
                    button("Propose", self._propose, "Lay out this many stations."),
                    button("Clear", self._clear),
                ),
                button(
                    "Play a simulated field", play, "Play the field of the Simulator over these stations."
                ),
            ),
            card("Each station", self._form),
            card("Screen the active case with", NetworkChoice(session)),
        )
        whole = QVBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        results = column(answer, row(layout, tabs(details)), shares=(0, 1))
        whole.addWidget(row(column(controls, stations, shares=(60, 40)), results, shares=(0, 1)))
        session.changed.connect(self._read_quiet_days)
        session.progressed.connect(self._offer_stations)

    def showEvent(self, event: QShowEvent) -> None:
        self._read_quiet_days()

    def _read_quiet_days(self) -> None:
        """Start to read the quiet days, so that their stations can be offered for the noise."""
        if (
            self.isVisible()
            and self._session.study.files("quiet")
            and self._session.status(QUIET_DELAYS).state == "waiting"
        ):
            self._session.run(QUIET_DELAYS)

    def _offer_stations(self) -> None:
        if isinstance(field := self._form.fields["noise_station"], ChoiceField):
            field.show_choices(self._quiet_stations(self._session.study))

    def _quiet_stations(self, study: Study) -> list[str]:
        quiet = self._session.value(QUIET_DELAYS) if study.files("quiet") else None
        return sorted({"", study.network.noise_station, *(quiet.stations if quiet else ())})

    def _best(self, study: Study) -> Step[Any]:
        """The full result where there is one, or where the study has stored it."""
        stored = study.results.get(GAIN.name)
        resumes = (
            stored
            and stored.fingerprint == GAIN.fingerprint(study)
            and not self._session.results.latest(GAIN)
        )
        return GAIN if resumes or self._session.status(GAIN).state in ("current", "failed") else ESTIMATE

    def _trial_panel(self, title: str, draw: Callable[[LayoutTrial], Content]) -> ResultPanel:
        return ResultPanel(self._session, title, TRIAL, lambda trial, *_: draw(trial), empty=needs_stations)

    def _confirm(self) -> None:
        if hint := needs_stations(self._session.study):
            self._session.tell(hint)
        else:
            self._session.run(GAIN)

    def _place(self, change: Callable[[Floats], Floats], what: str, gesture: str = "") -> None:
        def changed(study: Study) -> Study:
            if len(offsets_km := change(study.network.offsets_km)) > MOST_STATIONS:
                raise SettingError(f"A design has at most {MOST_STATIONS} stations.")
            return study.replace(network=study.network.placed(offsets_km))

        self._session.apply(changed, what, gesture=gesture)

    def _clicked(self, pick: Pick) -> None:
        if isinstance(index := pick.key, int):
            self._place(
                lambda km: np.delete(km, index, axis=0),
                f"Removed {figures.station_name(index)} from the network.",
            )
        else:
            self._place(
                lambda km: np.vstack([km, np.round([pick.x, pick.y], 1)]), "Added a station to the network."
            )

    def _dragged(self, pick: Pick, released: bool) -> None:
        if isinstance(pick.key, int):
            self._move(pick.key, slice(None), lambda: np.round([pick.x, pick.y], 1))

    def _typed(self, index: int, column_index: int, text: str) -> None:
        self._move(index, column_index - 1, lambda: parse_number(text))

    def _move(self, index: int, axes: int | slice, place_km: Callable[[], Floats | float]) -> None:
        def moved(offsets_km: Floats) -> Floats:
            offsets_km[index, axes] = place_km()
            return offsets_km

        self._place(moved, f"Moved {figures.station_name(index)} of the network.", f"network station {index}")

    def _clear(self) -> None:
        self._place(lambda km: km[:0], "Removed all stations of the network.")

    def _propose(self) -> None:
        session, count = self._session, int(str(self._count.value))
        study, results = session.study, session.results
        session.work(
            "Laying out the stations",
            lambda progress: proposed_km(results.get(TRIAL, study, progress).design, count, progress),
            lambda offsets_km: self._place(
                lambda _: offsets_km, f"Laid out a network of {count} as proposed."
            ),
        )


def _answer(result: NetworkGain | LayoutEstimate, *_: object) -> Content:
    return figures.gain_facts(result) if isinstance(result, NetworkGain) else figures.estimate_facts(result)


def curves_page(session: Session) -> QWidget:
    """Show the gain against the number of stations and their distance, and with one out."""
    chart = ResultPanel(
        session, "Availability of other layouts", CURVES, lambda curves, *_: figures.curves_chart(curves)
    )
    table = ResultPanel(
        session, "Layouts that were tried", CURVES, lambda curves, *_: figures.curves_table(curves)
    )
    chart.add_footer(said := note())
    chart.shown.connect(
        lambda: said.setText(figures.curves_note(curves) if (curves := session.value(CURVES)) else "")
    )
    return column(chart, table, shares=(62, 38))


def year_page(session: Session) -> QWidget:
    """Show the gain over a year. It goes through the whole archive, so the user starts it."""

    def lacking(study: Study) -> str:
        return needs_stations(study) or ("" if has_archive(study) else NO_ARCHIVE)

    facts = ResultPanel(
        session, "Over a year", YEAR, lambda year, *_: figures.year_facts(year), empty=lacking, auto=False
    )
    chart = ResultPanel(
        session, "By month and hour", YEAR, lambda year, *_: figures.year_chart(year),
        empty=lambda _: "" if session.value(YEAR) else "The map of the year appears here.",
    )  # fmt: skip
    return column(facts, chart, shares=(0, 1))
