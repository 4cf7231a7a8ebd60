"""The sidebar: the cases, and the settings of the active one."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QCheckBox, QLineEdit, QMenu, QPushButton, QVBoxLayout, QWidget

from ionodesk.errors import SettingError
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.inflation import Inflation
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.settings import ServedEnd, Service
from ionodesk.gbas.sigmas import GbasSettings, Point, SigmaCurve
from ionodesk.gbas.site import MaskSector, Site
from ionodesk.gbas.sky import SatelliteOutage, TimeSpan
from ionodesk.gnss.time import to_iso
from ionodesk.settings import Stored
from ionodesk.study.airports import find_airport
from ionodesk.study.archive.inputs import InputFile, gather_inputs
from ionodesk.study.case_differences import with_copy
from ionodesk.study.constellations import chosen_files
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.screening import FAR_POINT, Case, ScreeningPart, presets
from ionodesk.study.steps.screening import with_almanacs
from ionodesk.threat.model import model_of_front
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField, parse_number
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.front_editor import FrontEditor
from ionodesk.ui.widgets.layout import above, beside, button, card, label, note, sidebar, tabs
from ionodesk.ui.widgets.list_editor import ListEditor
from ionodesk.ui.widgets.network_choice import NetworkChoice
from ionodesk.ui.widgets.overrides import AirportNote


def _in_case(key: str = "") -> Callable[[Study], str]:
    return lambda study: f"screening.cases.{study.screening.active}.{key}".rstrip(".")


class ScreeningControls(QWidget):
    """The choice of a case above its settings."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.cases = ChoiceField(help="The case on show. Other workspaces send their results to it.")
        self.cases.setSizeAdjustPolicy(ChoiceField.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.cases.currentIndexChanged.connect(self._activate)
        self.icao = QLineEdit(placeholderText="such as VTBS", maxLength=8)
        self.icao.setAccessibleName("ICAO code")
        self.icao.returnPressed.connect(self._find_airport)
        self._submitted = QCheckBox("The report concludes on this case alone")
        self._submitted.setToolTip("The other cases become one table of alternatives.")
        self._submitted.clicked.connect(self._submit)
        self._front = FrontEditor(session, sketch=False)
        self._almanacs, self._curves, self._ends = note(), note(), note()
        more = button(
            "More runways…", self._edit_headings, "Headings that the station serves besides the site's."
        )
        self._by_heading = above(self._form(Service, "service", ["both_ends"]), more)
        self._range = self._form(Service, "service", ["min_distance_km", "max_distance_km"])
        self._allowance = self._form(Service, "service", ["allowance_km"])
        pages = {
            "Threat": self._threat(),
            "Station": sidebar(*self._site(), *self._gbas()),
            "Service": self._service(),
            "Orbits": self._orbits(),
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(above(self._case_card(), tabs(pages)))
        session.changed.connect(self._show)
        self._show()

    def _form(self, model: type[Stored], key: str, names: Sequence[str] = ()) -> SettingsForm:
        return SettingsForm(self._session, model, _in_case(key), names)

    def _case_card(self) -> QWidget:
        new = QPushButton("New")
        new.setMenu(menu := QMenu(self))
        menu.addAction("Copy of this case", lambda: self._change_cases(with_copy, "Copied a screening case."))
        menu.addSeparator()
        for name, case in presets().items():
            menu.addAction(f"{name} preset", partial(self.add_case, case.for_service()))
        tools = beside(new, button("Rename…", self._rename), button("Remove", self._remove))
        return card("", self.cases, tools, self._submitted, AirportNote(self._session, _in_case()))

    def _threat(self) -> QWidget:
        choices = {"threat": lambda study: list(study.threat_models())}
        model = SettingsForm(self._session, Case, _in_case(), ["threat"], choices=choices)
        return sidebar(
            card("", model),
            card("Monitoring network", NetworkChoice(self._session)),
            self._front,
            card("Scenario", self._form(Scenario, "scenario")),
            card(
                "Inflation",
                self._form(GbasSettings, "gbas", ["sigma_vig_mm_km"]),
                self._form(Inflation, "inflation"),
            ),
        )

    def _site(self) -> list[QWidget]:
        sectors = ListEditor(
            self._session,
            "Mask by azimuth",
            _in_case("site.mask_sectors"),
            lambda sector: f"{sector.from_deg:g}° to {sector.to_deg:g}°: {sector.elevation_deg:g}°",
            {"Sector": MaskSector()},
        )
        find = beside(label("ICAO code"), self.icao, button("Find", self._find_airport))
        return [card("Airport", find, self._form(Site, "site")), card("", sectors)]

    def _service(self) -> QWidget:
        aircraft = ["cover", "min_speed_m_s", "max_speed_m_s", "changeover_s", "draws", "seed"]
        odds = ["one_out", "two_out", "three_out", "more_out"]
        ends = ListEditor(
            self._session, "Ends at their own distances", _in_case("service.ends"), _end_text,
            {"Runway end": ServedEnd(distance_km=3)},
        )  # fmt: skip
        points = ListEditor(
            self._session, "Evaluation points", _in_case("points"), _point_text,
            {"Decision height, 6 km": Point(), "23 NM": FAR_POINT},
        )  # fmt: skip
        return sidebar(
            card("", self._form(Service, "service", aircraft)),
            card("Runway ends", self._ends, self._by_heading, self._range, ends, self._allowance),
            card("Availability", self._form(Service, "service", ["availability_target", "judged_on", *odds])),
            card("Faster fronts", self._form(Service, "service", ["range_errors", "monitors"])),
            card("", points),
        )

    def _gbas(self) -> list[QWidget]:
        curves = beside(
            button("Ground curve…", partial(self._edit_curve, "ground_curve", "sigma_pr_gnd")),
            button("Air curve…", partial(self._edit_curve, "air_curve", "sigma_air")),
        )
        return [
            card("Equipment", self._form(GbasSettings, "gbas")),
            card("Your own sigmas", self._curves, curves),
        ]

    def _orbits(self) -> QWidget:
        outages = ListEditor(
            self._session,
            "Satellite outages",
            _in_case("orbits.outages"),
            _outage_text,
            {"Outage": SatelliteOutage()},
        )
        choose = button(
            "Choose almanac…",
            self._choose_almanacs,
            "Choose an almanac in the YUMA or SEM format, and a second one for Galileo.",
        )
        return sidebar(
            card("", self._form(OrbitSource, "orbits"), self._almanacs, choose),
            card("Time", self._form(TimeSpan, "span")),
            card("", outages),
        )

    def _show(self) -> None:
        study = self._session.study
        case = study.screening.case
        self.cases.show_choices([each.name for each in study.screening.cases])
        self.cases.show_value(case.name)
        self._submitted.setChecked(study.screening.submitted == study.screening.active)
        self._submitted.setVisible(len(study.screening.cases) > 1)
        self._front.setVisible(case.threat == model_of_front(study.front).name)
        names = [file.path.name for file in chosen_files(study, case.orbits.almanacs)]
        self._almanacs.setText(", ".join(names))
        self._almanacs.setVisible(bool(names) and case.orbits.source == "almanac")
        ground = "your curve" if case.gbas.ground_curve else f"GAD {case.gbas.gad}"
        air = "your curve" if case.gbas.air_curve else f"AAD {case.gbas.aad}"
        self._curves.setText(f"In use: {ground} on the ground, {air} in the air.")
        ends, heading_deg = case.service.ends, case.site.heading_deg
        covered = case.service.covered(heading_deg) if case.serves else f"heading {heading_deg:g}°"
        self._ends.setText(
            f"Screened: {covered}." + ("" if ends else " The first heading is set under Station.")
        )
        # Only the settings that act are shown.
        self._by_heading.setVisible(not ends)
        self._range.setVisible(not ends or any(end.distance_km is None for end in ends))
        self._allowance.setVisible(any(end.distance_km is not None for end in ends))

    def _change_cases(
        self, change: Callable[[ScreeningPart], ScreeningPart], what: str, log: bool = True
    ) -> None:
        self._session.apply(lambda study: study.replace(screening=change(study.screening)), what, log=log)

    def add_case(self, case: Case) -> None:
        """Add a case and show it."""
        self._change_cases(lambda part: part.adding(case), f"Added a screening case from {case.name}.")

    def _activate(self, index: int) -> None:
        self._change_cases(
            lambda part: part.replace(active=index), "Chose another screening case.", log=False
        )

    def _submit(self, alone: bool) -> None:
        name = self._session.study.screening.case.name
        self._change_cases(
            lambda part: part.replace(submitted=part.active if alone else None),
            f"Submitted the screening case {name}."
            if alone
            else "Gave every screening case a verdict again.",
        )

    def _rename(self) -> None:
        old = self._session.study.screening.case.name
        if name := dialogs.ask_text(self, "Rename the case", "Name:", old):
            self._change_cases(
                lambda part: part.with_case(part.case.replace(name=name.strip(), copy_of="")),
                f"Renamed the screening case {old} to {name}.",
            )

    def _remove(self) -> None:
        name = self._session.study.screening.case.name
        self._change_cases(ScreeningPart.without_active, f"Removed the screening case {name}.")

    def _find_airport(self) -> None:
        code, path = self.icao.text(), _in_case("site")(self._session.study)

        def found(airport: Airport) -> None:
            place = airport.site.model_dump(include={"name", "lat_deg", "lon_deg", "height_m"})

            def change(study: Study) -> Study:
                """The first airport becomes the study's. Another one is this case's override."""
                study = study if study.airport else study.with_value("airport", airport)
                return study.with_value(path, study.at(path).replace(**place))

            self._session.apply(change, f"Chose {airport.label}.")
            self._session.tell(f"{airport.label}. Set its runways under Assessment > Airport.")

        self._session.work("Finding the airport", lambda _: find_airport(code), found)

    def _choose_almanacs(self) -> None:
        def add(gathered: tuple[tuple[InputFile, ...], tuple[str, ...]]) -> None:
            files, skipped = gathered
            for text in skipped:
                self._session.tell(text, "error")
            if not skipped:
                names = ", ".join(file.path.name for file in files)
                self._session.apply(
                    lambda study: with_almanacs(study, files), f"Chose {names} for screening."
                )

        if paths := dialogs.ask_files(self, "Choose a YUMA or SEM almanac"):
            self._session.work(
                "Opening the almanac", lambda progress: gather_inputs(paths, "data", progress), add
            )

    def _edit_headings(self) -> None:
        path = _in_case("service.other_headings_deg")(self._session.study)
        now = "; ".join(f"{heading_deg:g}" for heading_deg in self._session.study.at(path))
        question = (
            "Further headings in degrees from true north, as in  90; 270\nEmpty: only that of the site."
        )
        if (text := dialogs.ask_text(self, "More runways", question, now)) is not None:
            words = text.replace(";", " ").replace(", ", " ").split()
            self._session.apply(
                lambda study: study.with_value(path, tuple(map(parse_number, words))),
                f"Set the further runway headings to {text or 'none'}.",
            )

    def _edit_curve(self, name: str, what: str) -> None:
        path = _in_case(f"gbas.{name}")(self._session.study)
        now = "; ".join(f"{elevation:g} {sigma:g}" for elevation, sigma in self._session.study.at(path))
        question = f"Elevation (deg) and {what} (m), as in  5 0.35; 30 0.2; 90 0.12\nEmpty: use the class."
        if (text := dialogs.ask_text(self, f"Your own {what}", question, now)) is not None:
            self._session.apply(
                lambda study: study.with_value(path, _curve(text)),
                f"Set the curve of {what} to {text or 'none'}.",
            )


def _curve(text: str) -> SigmaCurve:
    corners = [part.split() for part in text.split(";") if part.strip()]
    if any(len(words) != 2 for words in corners):
        raise SettingError("Each point of a curve is an elevation and a sigma, and a semicolon ends it.")
    return tuple((parse_number(elevation), parse_number(sigma)) for elevation, sigma in corners)


def _end_text(end: ServedEnd) -> str:
    distance = "whole range" if end.distance_km is None else f"{end.distance_km:g} km"
    return ", ".join(filter(None, [end.name, f"{end.heading_deg:g}°", distance]))


def _point_text(point: Point) -> str:
    return f"{point.label}, {point.height_m:.0f} m up, " + (
        f"TEL {point.tel_m:g} m" if point.tel_m else "no TEL"
    )


def _outage_text(outage: SatelliteOutage) -> str:
    ends = [
        f"{word} {to_iso(time_s)[5:16]}"
        for word, time_s in (("from", outage.start), ("until", outage.end))
        if time_s
    ]
    return " ".join([outage.satellite, *(ends or ["throughout"])])
