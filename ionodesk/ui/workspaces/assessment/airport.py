"""The editor of the one airport, with its map."""

from collections.abc import Callable
from functools import reduce

from PySide6.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures import airport as figures
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gbas.site import MaskSector
from ionodesk.study.airports import find_airport, moved, with_runways
from ionodesk.study.archive.inputs import InputFile, gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.overrides import airport_of_case, overrides, without_overrides
from ionodesk.study.parts.airport import Airport, GroundStation, RunwayEnd
from ionodesk.study.reach import reach
from ionodesk.study.status import station_places
from ionodesk.study.steps.screening import with_almanacs
from ionodesk.ui.assessing import RUNWAY_FILES
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs, forms
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import beside, button, card, column, label, row, sidebar, tabs
from ionodesk.ui.widgets.list_editor import ListEditor
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.wording import listed

_NO_AIRPORT = "The study has no airport yet. Enter its ICAO code and press Find, or type its position."
_PLACE = ("name", "lat_deg", "lon_deg", "elevation_m")


class AirportPage(QWidget):
    """Every edit reaches the screening cases, the approach and the simulator, unless they override it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.icao = QLineEdit(placeholderText="such as KRNO", maxLength=8)
        self.icao.setAccessibleName("ICAO code")
        self.icao.returnPressed.connect(self._find)
        self._others = beside(
            button("Type a position…", self._type, "For a place that has no code."),
            button("From the case", self._take_case, "Take the site of the active screening case."),
        )
        self._sectors = ListEditor(
            session,
            "Mask by azimuth",
            lambda study: "airport.station.mask_sectors",
            lambda sector: f"{sector.from_deg:g}° to {sector.to_deg:g}°: {sector.elevation_deg:g}°",
            {"Sector": MaskSector()},
        )
        self._almanac = button("Choose almanac…", self._choose_almanacs, "A YUMA or SEM file.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(row(self._sidebar(), self._panels(), shares=(0, 1)))
        for signal in (session.changed, session.progressed):
            signal.connect(self._follow)
        self._follow()

    def _sidebar(self) -> QWidget:
        session = self._session
        find = beside(label("ICAO code"), self.icao, button("Find", self._find))
        return sidebar(
            card("Airport", find, self._others, SettingsForm(session, Airport, "airport", _PLACE)),
            card("Ground station", SettingsForm(session, GroundStation, "airport.station"), self._sectors),
            card("Equipment and approach", SettingsForm(session, GbasSettings, "airport.gbas")),
            card("Orbits", SettingsForm(session, OrbitSource, "airport.orbits"), self._almanac),
            width_px=320,
        )

    def _panel(self, title: str, draw: Callable[[Airport, Study], Content], *tools: QWidget) -> StudyPanel:
        return StudyPanel(
            self._session,
            title,
            lambda study, _: draw(study.airport, study) if study.airport else _NO_AIRPORT,
            tools=tools,
        )

    def _panels(self) -> QWidget:
        self._warning = label(wrap=True)
        self._warning.setProperty("tone", "warning")
        chart = self._panel(
            "Airport and stations",
            lambda airport, study: figures.airport_map(airport, station_places(study, self._session.results)),
        )
        self._origin = label(wrap=True)
        chart.add_footer(self._origin)
        chart.add_footer(self._warning)
        plan = self._panel("Approaches", lambda airport, _: figures.runway_plan(airport))
        self._runway_tools = beside(
            button("Load the table…", self._load_runways, "OurAirports' runways.csv."),
            button("Add…", self._add_end, "Type a runway end."),
            button("Edit…", self._edit_end),
            button("Serve or not", self._toggle_ends, "Switch GBAS on or off for the chosen ends."),
            button("Remove", self._remove_ends),
        )
        self._runways = self._panel("Runway ends", _runways, self._runway_tools)
        self._runways.opened.connect(self._edit_end)
        reset = button(
            "Use the airport's values",
            self._reset,
            "Replace every override of the chosen cases or workspaces with the airport's value.",
        )
        self._overrides = self._panel("Overrides", _overrides, reset)
        values = self._panel("Values in use", lambda airport, _: figures.airport_table(airport))
        lists = tabs({"Runway ends": self._runways, "Values in use": values, "Overrides": self._overrides})
        return column(row(chart, plan, shares=(3, 2)), lists, shares=(4, 3))

    def _follow(self) -> None:
        study = self._session.study
        airport, doubts = study.airport, []
        self._others.setVisible(airport is None)
        self.icao.setPlaceholderText(airport.icao if airport and airport.icao else "such as KRNO")
        for widget in (self._sectors, self._almanac, self._runway_tools):
            widget.setEnabled(airport is not None)
        if airport:
            far = reach(airport, station_places(study, self._session.results)).warning
            doubts = ([far] if far else []) + airport.doubts()
        self._origin.setText(f"The position is {airport.position_origin}." if airport else "")
        self._warning.setText(" ".join(doubts))
        self._warning.setVisible(bool(doubts))

    def _change(self, change: Callable[[Airport], Airport], what: str) -> None:
        self._session.apply(
            lambda study: study.with_value("airport", change(study.airport)) if study.airport else study, what
        )

    def _place(self, located: Airport) -> None:
        self._session.apply(
            lambda study: study.with_value("airport", moved(study.airport, located)),
            f"Set the airport {located.label}.",
        )

    def _find(self) -> None:
        code = self.icao.text()
        self._session.work("Finding the airport", lambda _: find_airport(code), self._place)

    def _type(self) -> None:
        if typed := forms.ask_settings(self, "The airport", Airport(), _PLACE):
            self._place(typed)

    def _take_case(self) -> None:
        self._place(airport_of_case(self._session.study.screening.case))

    def _load_runways(self) -> None:
        airport = self._session.study.airport
        if not (airport and (path := dialogs.ask_file(self, "OurAirports' runways.csv", RUNWAY_FILES))):
            return

        def loaded(with_ends: Airport) -> None:
            if (now := self._session.study.airport) and now.icao == with_ends.icao:
                what = f"Took the runways of {with_ends.icao} from {path.name}."
                # The table may have corrected the position and the elevation.
                taken = {name: value for name, value in with_ends if value != getattr(airport, name)}
                self._change(lambda current: current.replace(**taken), what)

        self._session.work("Reading the runways", lambda _: with_runways(airport, path), loaded)

    def _chosen_ends(self) -> dict[int, RunwayEnd]:
        ends = airport.runway_ends if (airport := self._session.study.airport) else ()
        chosen = {
            at: ends[at] for at in self._runways.chosen_keys() if isinstance(at, int) and at < len(ends)
        }
        if not chosen:
            self._session.tell("Choose a runway end first.", "warning")
        return chosen

    def _replace_ends(self, changed: dict[int, RunwayEnd | None], what: str) -> None:
        def change(airport: Airport) -> Airport:
            ends = (changed.get(at, end) for at, end in enumerate(airport.runway_ends))
            return airport.replace(runway_ends=tuple(filter(None, ends)))

        if changed:
            self._change(change, what)

    def _add_end(self) -> None:
        def added(airport: Airport) -> Airport:
            real = (each for each in airport.runway_ends if each.source != "assumed")
            return airport.replace(runway_ends=(*real, end))

        if end := forms.ask_settings(self, "A runway end", RunwayEnd()):
            self._change(added, f"Added the runway end {end.label}.")

    def _edit_end(self, *_: object) -> None:
        for at, old in list(self._chosen_ends().items())[:1]:
            if (end := forms.ask_settings(self, "A runway end", old)) and end != old:
                typed = end if end.replace(served=old.served) == old else end.replace(source="typed")
                self._replace_ends({at: typed}, f"Changed the runway end {old.label} to {end.label}.")

    def _toggle_ends(self) -> None:
        chosen = self._chosen_ends()
        served = not all(end.served for end in chosen.values())
        names = listed(end.label for end in chosen.values())
        self._replace_ends(
            {at: end.replace(served=served) for at, end in chosen.items()},
            f"GBAS {'serves' if served else 'does not serve'} {names}.",
        )

    def _remove_ends(self) -> None:
        chosen = self._chosen_ends()
        self._replace_ends(dict.fromkeys(chosen), f"Removed {listed(end.label for end in chosen.values())}.")

    def _reset(self) -> None:
        paths = {key[0] for key in self._overrides.chosen_keys() if isinstance(key, tuple)}
        owners = {each.path: each.owner for each in overrides(self._session.study) if each.path in paths}
        if not owners:
            self._session.tell("Choose an override first.", "warning")
            return
        self._session.apply(
            lambda study: reduce(without_overrides, owners, study),
            f"Gave the airport's values to {listed(owners.values())}.",
        )

    def _choose_almanacs(self) -> None:
        def add(gathered: tuple[tuple[InputFile, ...], tuple[str, ...]]) -> None:
            files, skipped = gathered
            for text in skipped:
                self._session.tell(text, "error")
            if files and not skipped:
                what = f"Chose {listed(file.path.name for file in files)} as the airport's orbits."
                self._session.apply(lambda study: with_almanacs(study, files, "airport.orbits"), what)

        if paths := dialogs.ask_files(self, "Choose a YUMA or SEM almanac"):
            self._session.work("Opening the almanac", lambda p: gather_inputs(paths, "data", p), add)


def _runways(airport: Airport, _: Study) -> Content:
    if airport.runway_ends:
        return figures.runways_table(airport)
    return "No runway is known. Load runways.csv, which OurAirports offers, or add the ends yourself."


def _overrides(_: Airport, study: Study) -> Content:
    overridden = overrides(study)
    return figures.overrides_table(overridden) if overridden else "Every workspace uses the airport's values."
