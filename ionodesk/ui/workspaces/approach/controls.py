"""The settings of the approach simulation."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.approach.detection import DetectionRow, DetectionSettings
from ionodesk.approach.detection_file import read_detection_table, write_detection_table
from ionodesk.approach.encounter import Approach
from ionodesk.approach.flight import FlightSettings
from ionodesk.approach.sweep import SweepSettings
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.monitors.design import MonitorSettings
from ionodesk.monitors.noise import NoiseSettings
from ionodesk.settings import Stored
from ionodesk.study.archive.inputs import InputFile, file_sha256
from ionodesk.study.constellations import chosen_files
from ionodesk.study.steps.approach import (
    MONITORS,
    with_detection_table,
    with_screening_site,
    with_sky_almanacs,
)
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.chooser import Chooser
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.front_editor import FrontEditor
from ionodesk.ui.widgets.layout import beside, button, card, note, sidebar
from ionodesk.ui.widgets.overrides import AirportNote


class ApproachControls(QWidget):
    """Four pages of settings."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._almanac, self._table = note(), note()
        self._pages = {
            "Front": self._front(),
            "Sweep": self._sweep(),
            "Sky": self._sky(),
            "Detection": self._detection(),
        }
        self._chooser = Chooser(self._pages)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card("", AirportNote(session, "approach")))
        layout.addWidget(self._chooser, 1)
        session.changed.connect(self._show)
        self._show()

    def turn_to(self, page: str) -> None:
        """Show one page."""
        self._chooser.choice.setCurrentText(page)

    def _form(self, model: type[Stored], key: str, names: Sequence[str] = ()) -> SettingsForm:
        return SettingsForm(self._session, model, f"approach.{key}", names)

    def _front(self) -> QWidget:
        worst = button(
            "Worst timing",
            lambda: self._session.edit("approach.flight.edge_km", None),
            "Simulate the timing that gives the largest error.",
        )
        return sidebar(
            FrontEditor(self._session, sketch=False),
            card("Approach", self._form(Approach, "path")),
            card("Flight", self._form(FlightSettings, "flight"), worst),
        )

    def _sweep(self) -> QWidget:
        choices = {"threat": lambda study: list(study.threat_models())}
        return sidebar(
            card("Sweep", SettingsForm(self._session, SweepSettings, "approach.sweep", choices=choices)),
            card("Approach", self._form(Approach, "path")),
            card("", self._form(DetectionSettings, "detection", ["source"])),
        )

    def _sky(self) -> QWidget:
        choices = {"threat": lambda study: list(study.threat_models())}
        take = button(
            "Take screening's site",
            self._take_site,
            "Take the airport, heading, orbits and error model of the active screening case.",
        )
        weights = ["gad", "aad", "receivers", "sigma_vig_mm_km", "glide_path_deg"]
        return sidebar(
            card(
                "", SettingsForm(self._session, SweepSettings, "approach.sweep", ["threat"], choices=choices)
            ),
            card("Site", self._form(Site, "sky.site", ["name", "lat_deg", "lon_deg", "mask_deg"]), take),
            card(
                "Orbits",
                self._form(OrbitSource, "sky.orbits"),
                self._almanac,
                button("Choose almanac…", self._choose_almanac),
            ),
            card("Time", self._form(TimeSpan, "sky.span", ["start", "hours", "step_s"])),
            card("Weights", self._form(GbasSettings, "sky.gbas", weights)),
        )

    def _detection(self) -> QWidget:
        files = beside(
            button(
                "Import table…",
                self._import,
                "A CSV file with rate_m_s, ground_s, air_s and, if you like, elevation_deg.",
            ),
            button("Export derived…", self._export, "Write the derived times in the form that is imported."),
        )
        return sidebar(
            card(
                "In use",
                self._form(DetectionSettings, "detection"),
                self._table,
                files,
            ),
            card("Monitors", self._form(MonitorSettings, "monitors")),
            card("Noise", self._form(NoiseSettings, "noise")),
        )

    def _show(self) -> None:
        study = self._session.study
        orbits, rows = study.approach.sky.orbits, study.approach.detection.table
        names = [file.path.name for file in chosen_files(study, orbits.almanacs)]
        self._almanac.setText(", ".join(names))
        self._almanac.setVisible(bool(names) and orbits.source == "almanac")
        self._table.setText(f"Your table has {len(rows)} rows.")
        self._table.setVisible(bool(rows))

    def _take_site(self) -> None:
        self._session.apply(
            with_screening_site, "Took the site of the active screening case for the approach."
        )

    def _choose_almanac(self) -> None:
        def chosen(file: InputFile) -> None:
            self._session.apply(
                lambda study: with_sky_almanacs(study, [file]), f"Chose {file.path.name} for the approach."
            )

        if path := dialogs.ask_file(self, "Choose a YUMA or SEM almanac"):
            self._session.work(
                "Opening the almanac", lambda _: InputFile(path=path, sha256=file_sha256(path)), chosen
            )

    def _import(self) -> None:
        def read(path: Path, rows: tuple[DetectionRow, ...]) -> None:
            self._session.apply(
                lambda study: with_detection_table(study, rows), f"Took the times to detect from {path.name}."
            )

        if path := dialogs.ask_file(
            self, "Import times to detect", "Tables (*.csv *.txt *.tsv);;All files (*)"
        ):
            self._session.work(
                "Reading the table", lambda _: read_detection_table(path), lambda rows: read(path, rows)
            )

    def _export(self) -> None:
        if (response := self._session.value(MONITORS)) is None:
            self._session.tell("Derive the times to detect first: press Run on the Monitors page.", "warning")
        elif path := dialogs.ask_save(self, "Export the derived times", "times-to-detect.csv"):
            self._session.work("Writing the table", lambda _: write_detection_table(path, response.rows()))
