"""The siting map, on which the user drags the station and marks where it cannot stand."""

import math
from dataclasses import replace

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.picking import Pick
from ionodesk.figures.siting import STATION, confirmed_facts, siting_facts, siting_map
from ionodesk.study.document import Study
from ionodesk.study.options.places import Layout, lack_of_layout, with_station_at
from ionodesk.study.options.station import at_best_place
from ionodesk.study.parts.options import ForbiddenPlace, OptionsPart
from ionodesk.study.steps.options import SITING, figure_step, submitted
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, column, note, row
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.options.ranking import hint

_HOW = "Drag the station to move it. While Mark is on, a click marks a place, or takes its mark away."


def _hint(study: Study) -> str:
    return hint(study) or lack_of_layout(submitted(study))


class SitingPage(QWidget):
    """The estimates, the map, and the full screening of the station's place."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._held_km: tuple[float, float] | None = None
        """Where the station is while it is being dragged."""
        self._mark = button("Mark", lambda: None, "Mark places that are not allowed for the station.")
        self._mark.setCheckable(True)
        self._best = button(
            "Move to the best place", self._move_to_best, "A full screening follows.", primary=True
        )
        self._facts = ResultPanel(
            session, "Where the station should stand", SITING,
            lambda curve, study, _: siting_facts(curve, self._layout(study)), tools=[self._best], empty=_hint,
        )  # fmt: skip
        self._map = ResultPanel(
            session, "Map", SITING, lambda curve, study, _: siting_map(curve, self._layout(study)),
            tools=[self._mark], empty=_hint,
        )  # fmt: skip
        self._map.dragged.connect(self._drag)
        self._map.clicked.connect(self._click)
        self._confirmed = ResultPanel(
            session, "Full screening here", lambda study: figure_step(submitted(study).screening.case.name),
            lambda figure, *_: confirmed_facts(figure), empty=_hint, auto=False,
        )  # fmt: skip
        form = SettingsForm(session, OptionsPart, "options", ["new_forbidden_radius_m", "runway_clearance_m"])
        places = card("Places that are not allowed", note(_HOW), form, None)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        side = column(self._confirmed, places, shares=(1, 2))
        layout.addWidget(column(self._facts, row(self._map, side, shares=(2, 1)), shares=(2, 7)))
        session.changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        for each in (self._mark, self._best):
            each.setEnabled(not _hint(self._session.study))

    def _layout(self, study: Study) -> Layout:
        layout = Layout.of(submitted(study))
        return replace(layout, station_km=self._held_km or layout.station_km)

    def _drag(self, pick: Pick, released: bool) -> None:
        if pick.key != STATION or _hint(self._session.study):
            return
        self._held_km = None if released else (pick.x, pick.y)
        if released:
            lat_deg, lon_deg = self._layout(self._session.study).place_deg(pick.x, pick.y)
            self._session.apply(
                lambda study: with_station_at(submitted(study), lat_deg, lon_deg),
                f"Moved the ground station to {lat_deg:.5f}°, {lon_deg:.5f}°.",
            )
        self._facts.refresh()
        self._map.refresh()

    def _click(self, pick: Pick) -> None:
        study = self._session.study
        if not self._mark.isChecked() or _hint(study):
            return
        layout, part = self._layout(study), study.options
        circles = zip(part.forbidden, layout.forbidden_km.tolist(), strict=True)
        kept = tuple(
            each for each, (*centre_km, km) in circles if math.dist(centre_km, (pick.x, pick.y)) > km
        )
        lat_deg, lon_deg = layout.place_deg(pick.x, pick.y)
        what = f"Took away the mark at {lat_deg:.5f}°, {lon_deg:.5f}°."
        if kept == part.forbidden:
            kept += (ForbiddenPlace(lat_deg=lat_deg, lon_deg=lon_deg, radius_m=part.new_forbidden_radius_m),)
            what = f"Marked {lat_deg:.5f}°, {lon_deg:.5f}° as not allowed for the ground station."

        def marked(study: Study) -> Study:
            study = study.with_value("options.forbidden", kept)
            self._layout(
                study
            ).best_km()  # It refuses a mark that leaves no place, and so no map to click on.
            return study

        self._session.apply(marked, what)

    def _move_to_best(self) -> None:
        what = "Moved the ground station to the best place of the siting map."
        if not self._session.apply(lambda study: at_best_place(submitted(study)), what):
            self._confirmed.run()
