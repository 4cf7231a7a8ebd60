"""The SBAS sidebar: the source of pierce points, and the settings of the page on show."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from PySide6.QtWidgets import QTabWidget, QWidget

from ionodesk.jobs.progress import Progress
from ionodesk.sbas.bands import GridMask
from ionodesk.sbas.settings import DeprivationSettings, FitSettings, ServiceArea, UserSettings
from ionodesk.sbas.table_file import read_threat_table, write_table
from ionodesk.simulation.japan import JapanSettings
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.parts.sbas import SbasPart, linked
from ionodesk.study.steps.sbas import THREAT
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.forms import SettingsForm, ask_settings
from ionodesk.ui.widgets.layout import beside, button, card, note, sidebar
from ionodesk.ui.workspaces.sbas.broadcast_controls import broadcast_cards
from ionodesk.wording import counted

_CSV = "CSV (*.csv);;All files (*)"


def controls(session: Session, pages: QTabWidget) -> QWidget:
    """Show the cards that concern the page on show. Each tab of `pages` holds tabs of its own."""
    cards = {
        _source_card(session): ("Our own grid",),
        card("Fit", SettingsForm(session, FitSettings, "sbas.fit")): ("Grid", "Estimators"),
        _mask_card(session): ("Grid",),
        _threat_card(session): ("Threat model",),
        card("Deprivation", SettingsForm(session, DeprivationSettings, "sbas.deprivation")): (
            "Threat model",
        ),
        _user_card(session): ("Availability",),
        card("Service area", SettingsForm(session, ServiceArea, "sbas.area")): ("Availability",),
        card("Check", _form(session, "storm_days", "correction_age_s")): ("Integrity",),
        **broadcast_cards(session),
    }
    bar = sidebar(*cards)

    def follow() -> None:
        holders = (pages, cast("QTabWidget", pages.currentWidget()))
        shown = {holder.tabText(holder.currentIndex()) for holder in holders}
        for each, titles in cards.items():
            each.setVisible(not shown.isdisjoint(titles))

    for holder in (pages, *pages.findChildren(QTabWidget)):
        holder.currentChanged.connect(lambda _: follow())
    follow()
    return bar


def _form(session: Session, *names: str) -> SettingsForm:
    return SettingsForm(session, SbasPart, "sbas", names)


def _following(session: Session, update: Callable[[SbasPart], object]) -> None:
    session.changed.connect(lambda: update(session.study.sbas))
    update(session.study.sbas)


def _choose(
    session: Session,
    parent: QWidget,
    what: str,
    change: Callable[[SbasPart, InputFile], SbasPart],
    kinds: str = _CSV,
    check: Callable[[Path], object] = lambda path: None,
) -> None:
    """Ask for a file, hash it in the background, and put it in the study."""
    path = dialogs.ask_file(parent, f"Choose {what}", kinds)
    if path is None:
        return

    def read(progress: Progress) -> InputFile:
        check(path)
        return linked(path)

    def add(file: InputFile) -> None:
        session.apply(
            lambda study: study.replace(sbas=change(study.sbas, file)), f"SBAS: chose {path.name} as {what}."
        )

    session.work(f"Reading {path.name}", read, add)


def _source_card(session: Session) -> QWidget:
    def choose_points() -> None:
        _choose(
            session, made, "pierce points", lambda part, file: part.replace(source="file", points_file=file)
        )

    def synthetic() -> None:
        part = session.study.sbas
        japan: JapanSettings | None = part.japan
        if part.source == "synthetic":
            japan = ask_settings(made, "Synthetic network", part.japan)
        if japan:
            changed = part.replace(source="synthetic", japan=japan)
            session.edit("sbas", changed, "SBAS: chose a synthetic network over Japan.")

    def update(part: SbasPart) -> None:
        name.setText(part.points_file.path.name if part.points_file else "")
        name.setVisible(part.source == "file" and part.points_file is not None)
        japan.setText("Storms…" if part.source == "synthetic" else "Try synthetic")

    name, japan = (
        note(),
        button("", synthetic, "Use a synthetic network over Japan, with storms and small irregularities."),
    )
    opener = button(
        "Open CSV…",
        choose_points,
        "The file needs the columns lat_deg, lon_deg, vdelay_m and sigma_meas_m. "
        "It may also have time, station and satellite.",
    )
    made = card(
        "Network", _form(session, "source", "step_s", "monitors", "threat_terms"), name, beside(opener, japan)
    )
    _following(session, update)
    return made


def _mask_card(session: Session) -> QWidget:
    def update(part: SbasPart) -> None:
        count = len(part.mask.removed)
        restore.setText(f"Put back {counted(count, 'grid point')}")
        restore.setVisible(count > 0)

    restore = button(
        "", lambda: session.edit("sbas.mask.removed", (), "SBAS: put every grid point back in the mask.")
    )
    made = card("Grid mask", SettingsForm(session, GridMask, "sbas.mask"), restore)
    _following(session, update)
    return made


def _threat_card(session: Session) -> QWidget:
    def export() -> None:
        threat = session.value(THREAT)
        if threat is None:
            session.tell("There is no current threat table to export.", "warning")
        elif path := dialogs.ask_save(made, "Export the threat table", "threat table.csv"):
            session.work(
                f"Writing {path.name}",
                lambda progress: write_table(path, threat.table, threat.min_samples),
                lambda _: session.tell(f"Saved {path}."),
            )

    def update(part: SbasPart) -> None:
        names.setText("Added: " + ", ".join(file.path.name for file in part.tables))
        for widget in (names, clear):
            widget.setVisible(bool(part.tables))

    add = button(
        "Add table…",
        lambda: _choose(session, made, "a threat table", SbasPart.with_tables, check=read_threat_table),
        "Merge a threat table that was exported for other days into this one.",
    )
    names, clear = (
        note(),
        button(
            "Remove added tables", lambda: session.edit("sbas.tables", (), "SBAS: removed the added tables.")
        ),
    )
    made = card(
        "Table",
        _form(session, "storm_days", "min_samples", "sigma_rate_m"),
        beside(add, button("Export…", export)),
        names,
        clear,
    )
    _following(session, update)
    return made


def _user_card(session: Session) -> QWidget:
    def switch() -> None:
        if session.study.sbas.almanac:
            session.edit("sbas.almanac", None, "SBAS: went back to the standard constellation.")
        else:
            _choose(session, made, "an almanac", lambda part, file: part.replace(almanac=file), "")

    def update(part: SbasPart) -> None:
        name.setText(f"Satellites: {part.almanac.path.name if part.almanac else 'the standard 24'}")
        switcher.setText("Use the standard 24" if part.almanac else "Choose an almanac…")

    name, switcher = note(), button("", switch)
    made = card("User", SettingsForm(session, UserSettings, "sbas.user"), name, switcher)
    _following(session, update)
    return made
