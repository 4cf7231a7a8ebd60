"""The pages of the sweeps and of the monitors."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from ionodesk.approach.detection import CASES
from ionodesk.approach.flight import FlightSettings
from ionodesk.approach.sweep import WorstFront
from ionodesk.charts.picking import Pick
from ionodesk.figures import approach_monitors as monitors
from ionodesk.figures import approach_sweeps as swept
from ionodesk.monitors.noise import ELEVATIONS_DEG
from ionodesk.study.step import Step
from ionodesk.study.steps.approach import (
    DETECTION,
    MONITORS,
    POSITION,
    SKIES,
    SKY_MAP,
    SWEEP,
    with_worst_front,
)
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import column, note, row
from ionodesk.ui.widgets.live_panels import ResultPanel

T = TypeVar("T")
_BANDS = {f"from {elevation_deg:g} deg": elevation_deg for elevation_deg in reversed(ELEVATIONS_DEG)}


def _case_choice(session: Session) -> QWidget:
    return SettingsForm(session, FlightSettings, "approach.flight", ["monitors"])


def _footnote(panel: ResultPanel, step: Step[T], words: Callable[[T], str]) -> None:
    """Keep a sentence about a step's current result below a panel."""
    panel.add_footer(footer := note())
    panel.shown.connect(lambda: footer.setText(words(value) if (value := panel.session.value(step)) else ""))


def _load(session: Session, key: object) -> None:
    """Put the front of a row, a point or a cell in the editor."""
    if isinstance(key, tuple) and isinstance(worst := key[1], WorstFront):
        words = f"{worst.slope_mm_km:.4g} mm/km, {worst.width_km:.4g} km, {worst.speed_m_s:.4g} m/s"
        if not session.apply(
            lambda study: with_worst_front(study, key[0], worst), f"Loaded a swept front: {words}."
        ):
            session.tell(f"The editor holds that front ({words}). The Flight page flies it.")


def worst_page(session: Session) -> QWidget:
    """The worst-case tables. A click on a row or a point loads its front."""
    worst = ResultPanel(
        session, "Worst front of each case", SWEEP, lambda sweep, *_: swept.worst_table(sweep)
    )
    table = ResultPanel(
        session,
        "Worst front at each speed",
        SWEEP,
        lambda sweep, *_: swept.speed_table(sweep, session.study.approach.flight.monitors),
        tools=[_case_choice(session)],
    )
    chart = ResultPanel(
        session, "Worst error against speed", SWEEP, lambda sweep, *_: swept.sweep_by_speed(sweep)
    )
    _footnote(worst, SWEEP, lambda sweep: f"{swept.sweep_words(sweep)} Click a row to load its front.")
    worst.chosen.connect(partial(_load, session))
    table.chosen.connect(partial(_load, session))
    chart.clicked.connect(lambda pick: _load(session, pick.key))
    return column(worst, row(table, chart, shares=(6, 5)), shares=(1, 2))


def maps_page(session: Session) -> QWidget:
    """Heat maps of the swept model at the edited front's speed. A click loads the front of a cell."""

    def load_cell(pick: Pick) -> None:
        if (sweep := session.value(SWEEP)) and isinstance(pick.key, tuple):
            case, speed_m_s = CASES[pick.plot], swept.map_speed_m_s(sweep, session.study.front)
            _load(session, (case, swept.front_of_cell(sweep, case, speed_m_s, *pick.key)))

    maps = ResultPanel(
        session,
        "Worst error over slope and width, at the edited front's speed",
        SWEEP,
        lambda sweep, study, _: swept.slope_width_maps(
            sweep, swept.map_speed_m_s(sweep, study.front), study.front
        ),
    )
    maps.clicked.connect(load_cell)
    advice = "Hatched cells lie outside the model. Click any other cell to load its front."
    _footnote(maps, SWEEP, lambda sweep: f"{swept.sweep_words(sweep)} {advice}")
    return maps


def position_page(session: Session) -> QWidget:
    """The edited front across the sky, and the whole model's worst and exceedance."""
    sky = ResultPanel(
        session,
        "The edited front across the sky",
        SKY_MAP,
        lambda position, *_: swept.sky_chart(position, session.study.approach.flight.monitors),
        tools=[_case_choice(session)],
    )
    _footnote(sky, SKIES, lambda skies: skies.description)
    swept_panel = partial(ResultPanel, session, step=POSITION, auto=False)
    table = swept_panel(
        "Worst vertical errors of the model",
        draw=lambda position, *_: swept.position_table(
            position.worst, f"Worst vertical errors of {position.model.name}"
        ),
    )
    _footnote(table, POSITION, swept.position_words)
    by_speed = swept_panel("Against speed", draw=lambda position, *_: swept.position_by_speed(position))
    exceedance = swept_panel("Exceedance", draw=lambda position, *_: swept.exceedance_chart(position))
    return column(sky, table, row(by_speed, exceedance), shares=(8, 6, 7))


def monitors_page(session: Session) -> QWidget:
    """The curves in force, and those derived from the monitors' response."""
    band = ChoiceField(list(_BANDS), "The band of elevation.")
    in_force = ResultPanel(
        session,
        "Times to detect that are in use",
        DETECTION,
        lambda derived_monitors, *_: monitors.detection_chart(derived_monitors, _BANDS[str(band.value)]),
    )
    derived = partial(ResultPanel, session, step=MONITORS, auto=False)
    each = derived(
        "Each monitor",
        draw=lambda derived_monitors, *_: monitors.monitor_chart(derived_monitors, _BANDS[str(band.value)]),
        tools=[band],
    )
    band.entered.connect(in_force.refresh)
    band.entered.connect(each.refresh)
    return column(
        row(in_force, each, shares=(2, 3)),
        derived(
            "Against elevation", draw=lambda derived_monitors, *_: monitors.elevation_chart(derived_monitors)
        ),
        derived("Thresholds", draw=lambda derived_monitors, *_: monitors.threshold_table(derived_monitors)),
        shares=(7, 7, 6),
    )
