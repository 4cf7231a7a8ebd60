"""Thresholds: over their quiet samples, with their overbounds; saving and reusing them."""

from PySide6.QtWidgets import QSplitter, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.fronts import thresholds as figures
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.threshold_curve import ThresholdCurve, elevation_bin
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import THRESHOLDS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import GAP_PX, beside, button, card, column, label, note, row, sidebar
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.focus import needs_data

_FIRST_BIN = int(elevation_bin(30.0))
_ADVICE = "Add quiet days of the same stations, here or from Survey, or load thresholds saved from them."


def thresholds_page(session: Session) -> QWidget:
    """Build the page of the detection thresholds."""
    return _Page(session)


class _Page(QSplitter):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._station = ChoiceField(help="The station to show.")
        self._rate = ChoiceField(
            ["single samples", "30 s mean"],
            "A station with a high sampling rate has one threshold for each of these.",
        )
        self._bin = ChoiceField(figures.BIN_NAMES, "The elevation bin to show.")
        self._bin.show_value(figures.BIN_NAMES[_FIRST_BIN])
        for field, name in ((self._station, "Station"), (self._rate, "Rate"), (self._bin, "Elevation bin")):
            field.setAccessibleName(name)
        self._source, self._advice = label(wrap=True), note(_ADVICE)
        self._save = button("Save…", self._write, "Save the thresholds from quiet days, for other days.")
        self._forget = button("Forget", self._clear, "Drop the loaded thresholds from the study.")
        source = card(
            "Source",
            self._source,
            self._advice,
            button(
                "Add quiet days…",
                self._add_quiet,
                "Add a folder of RINEX files from days with a quiet ionosphere.",
            ),
            beside(
                self._save, button("Load…", self._read, "Use thresholds saved from other days."), self._forget
            ),
        )
        settings = card("Settings", SettingsForm(session, ThresholdSettings, "fronts.thresholds"))
        self._panels = chart, overbound, network, table = [
            ResultPanel(session, title, THRESHOLDS, draw, tools=tools, empty=_needs_files)
            for title, draw, tools in (
                ("Threshold", self._chart, [self._station, self._rate]),
                ("Overbound", self._overbound, [self._bin]),
                ("All stations", self._network, []),
                ("Elevation bins", self._table, []),
            )
        ]
        self.addWidget(sidebar(source, settings))
        self.addWidget(column(row(chart, overbound), row(network, table), shares=(55, 45)))
        self.setStretchFactor(1, 1)
        self.setHandleWidth(GAP_PX)
        self.setChildrenCollapsible(False)
        self.setSizes([1, 10_000])
        self._station.entered.connect(self._choose_station)
        network.clicked.connect(self._pick_station)
        chart.clicked.connect(self._pick_bin)
        table.chosen.connect(self._bin.setCurrentIndex)
        chart.shown.connect(self._follow)
        for panel in self._panels:
            self._rate.entered.connect(panel.refresh)
            self._bin.entered.connect(panel.refresh)
        self._follow()

    def _curve(self, thresholds: Thresholds, selection: Selection) -> ThresholdCurve:
        station = next((name for name in selection.stations if name in thresholds.curves), "")
        return figures.curve_of(thresholds, station, averaged=self._rate.value != "single samples")

    def _chart(self, thresholds: Thresholds, study: Study, selection: Selection) -> Content:
        return figures.threshold_chart(thresholds, self._curve(thresholds, selection))

    def _overbound(self, thresholds: Thresholds, study: Study, selection: Selection) -> Content:
        curve, index = self._curve(thresholds, selection), figures.BIN_NAMES.index(str(self._bin.value))
        if curve.source != "quiet days" or not curve.samples[index]:
            return f"No quiet samples of {curve.station} at this elevation are loaded."
        return figures.overbound_chart(thresholds, curve, index)

    def _network(self, thresholds: Thresholds, study: Study, selection: Selection) -> Content:
        return figures.network_chart(thresholds, averaged=self._rate.value != "single samples")

    def _table(self, thresholds: Thresholds, study: Study, selection: Selection) -> Content:
        index = figures.BIN_NAMES.index(str(self._bin.value))
        return figures.bin_table(thresholds, self._curve(thresholds, selection), index)

    def _follow(self) -> None:
        thresholds = self._session.value(THRESHOLDS)
        default = thresholds is None or bool(thresholds.default_stations)
        self._source.setText(f"{thresholds.label.capitalize()}." if thresholds else "None yet.")
        mark(self._source, "tone", "warning" if default else "good")
        self._advice.setVisible(default)
        self._save.setEnabled(bool(thresholds and thresholds.measured))
        self._forget.setEnabled(bool(self._session.study.fronts.saved_thresholds))
        self._station.show_choices(list(thresholds.curves) if thresholds else [])
        self._rate.setVisible(bool(thresholds and any(len(each) > 1 for each in thresholds.curves.values())))
        if thresholds:
            self._station.show_value(self._curve(thresholds, self._session.selection).station)

    def _choose_station(self, name: str) -> None:
        self._session.select(stations=(name,))

    def _pick_station(self, pick: Pick) -> None:
        if isinstance(pick.key, str):
            self._choose_station(pick.key)

    def _pick_bin(self, pick: Pick) -> None:
        self._bin.setCurrentIndex(int(elevation_bin(pick.x)))

    def _add_quiet(self) -> None:
        if folder := dialogs.ask_folder(self, "Folder of quiet days"):
            self._session.add_paths([folder], "quiet")

    def _write(self) -> None:
        session, thresholds = self._session, self._session.value(THRESHOLDS)
        if thresholds and (path := dialogs.ask_save(self, "Save thresholds", "thresholds.json")):
            session.work(
                "Saving thresholds",
                lambda _: write_thresholds(path, thresholds.measured),
                lambda _: session.tell(f"Saved the thresholds to {path}."),
            )

    def _read(self) -> None:
        if path := dialogs.ask_file(self, "Load thresholds", "Thresholds (*.json);;All files (*)"):
            self._session.work(
                "Loading thresholds",
                lambda _: read_thresholds(path),
                lambda curves: self._session.edit(
                    "fronts.saved_thresholds", curves, f"Loaded thresholds from {path.name}."
                ),
            )

    def _clear(self) -> None:
        self._session.edit("fronts.saved_thresholds", (), "Dropped the saved thresholds.")


def _needs_files(study: Study) -> str:
    return "" if study.files("quiet") else needs_data(study)
