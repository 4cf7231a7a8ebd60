"""The sidebar's cards for a real broadcast."""

from PySide6.QtWidgets import QWidget

from ionodesk.jobs.progress import Progress
from ionodesk.sbas.bands import GridMask
from ionodesk.sbas.broadcast.settings import AlertLimits, LogSettings, SbasReceiver
from ionodesk.sbas.settings import ServiceArea
from ionodesk.study.steps.sbas_broadcast import CLOCK_ORBIT, GEO, LOGS
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, note

_PATH = "sbas.broadcast"


def broadcast_cards(session: Session) -> dict[QWidget, tuple[str, ...]]:
    """Each card, with the titles of the pages that it concerns."""
    service = ("At the airport", "Over the area")
    area = SettingsForm(session, ServiceArea, f"{_PATH}.area")
    return {
        _log_card(session): ("Broadcast",),
        _user_card(session): ("Broadcast grid", *service),
        card("Alert limits", SettingsForm(session, AlertLimits, f"{_PATH}.limits")): service,
        card("Receiver", SettingsForm(session, SbasReceiver, f"{_PATH}.receiver")): service,
        card("Area", area, SettingsForm(session, LogSettings, _PATH, ("area_step_s",))): ("Over the area",),
        _own_grid_card(session): ("Broadcast grid",),
    }


def _log_card(session: Session) -> QWidget:
    def add() -> None:
        if paths := dialogs.ask_files(made, "Logs of SBAS messages, navigation files and observations"):
            session.add_paths(paths)

    def update() -> None:
        log = session.value(LOGS)
        held.setText(f"The logs hold PRN {', '.join(map(str, log.prns))}." if log else "")
        held.setVisible(log is not None)

    held = note()
    adder = button("Add logs…", add, "EMS, RINEX-B, RTKLIB's .sbs or u-blox, and the day's navigation file.")
    made = card("Logs", SettingsForm(session, LogSettings, _PATH, ("prn", "step_s")), held, adder)
    session.progressed.connect(update)
    session.changed.connect(update)
    update()
    return made


def _user_card(session: Session) -> QWidget:
    def back() -> None:
        chosen = session.study.sbas.broadcast.replace(lat_deg=None, lon_deg=None)
        session.edit(_PATH, chosen, "SBAS: moved the user of the broadcast back to the airport.")

    def update() -> None:
        chosen = session.study.sbas.broadcast
        returner.setVisible((chosen.lat_deg, chosen.lon_deg) != (None, None))

    returner = button("Back to the airport", back)
    made = card("User", SettingsForm(session, LogSettings, _PATH, ("lat_deg", "lon_deg")), returner)
    session.changed.connect(update)
    update()
    return made


def _own_grid_card(session: Session) -> QWidget:
    def mask(progress: Progress) -> tuple[str, GridMask, str]:
        geo = session.results.get(GEO, session.study, progress)
        return "sbas.mask", geo.day().mask(), f"SBAS: our own grid took the mask of PRN {geo.prn}."

    def variance(progress: Progress) -> tuple[str, float, str]:
        study = session.study
        geo, variance_m2 = (
            session.results.get(GEO, study, progress),
            session.results.get(CLOCK_ORBIT, study, progress),
        )
        what = f"SBAS: our own user took the clock and orbit variance of PRN {geo.prn}, {variance_m2:.2f} m²."
        return "sbas.user.clock_orbit_variance_m2", variance_m2, what

    def take(edit: tuple[str, object, str]) -> None:
        session.edit(*edit)
        session.tell(edit[2])

    return card(
        "For our own grid",
        button(
            "Take this mask",
            lambda: session.work("Reading the mask", mask, take),
            "Use the log's last grid mask.",
        ),
        button(
            "Take its clock and orbit variance",
            lambda: session.work("Reading the variance", variance, take),
            "The median of the log, as a user in the middle of its grid sees it. It needs a navigation file.",
        ),
    )
