"""The chosen episode: its slope and bounds, its evidence, and how its drift was found."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.fronts import episodes, estimation
from ionodesk.figures.fronts.events import wedge_table
from ionodesk.figures.fronts.evidence import evidence_chart, evidence_table
from ionodesk.figures.fronts.focus import Focus
from ionodesk.fronts.analysis import Analysis
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.chooser import Chooser
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import ask_settings
from ionodesk.ui.widgets.layout import button, column, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.fronts.assumed_drift import AssumedDriftCard
from ionodesk.ui.workspaces.fronts.episode_cards import (
    EpisodeChooser,
    SpanCard,
    VerdictCard,
)
from ionodesk.ui.workspaces.fronts.focus import choose, episode_panel, present

_NO_WEDGE = "No rate exceeded its threshold in this episode, so no wedge was fitted."


def episode_page(session: Session) -> QWidget:
    """How steep is it, and is it real?"""
    facts = episode_panel(
        session, "Measurement", lambda analysis, _: episodes.episode_facts(analysis.episode)
    )
    beside_track = column(
        episode_panel(session, "Profile", lambda analysis, _: episodes.profile_chart(analysis)),
        episode_panel(session, "What the bounds rest on", lambda analysis, _: episodes.bounds_text(analysis)),
        shares=(55, 45),
    )
    slope = row(
        episode_panel(session, "Along the track", episodes.episode_chart), beside_track, shares=(62, 38)
    )
    pages = tabs({"Slope": slope, "Evidence": lambda: _evidence(session)})
    settings = button(
        "Estimation…", lambda: _ask_estimation(session, pages), "Change how episodes are measured."
    )
    pages.setCornerWidget(settings)
    cards = (EpisodeChooser, VerdictCard, AssumedDriftCard, SpanCard)
    controls = sidebar(*(make(session) for make in cards), width_px=290)
    return row(controls, column(facts, pages, shares=(0, 1)), shares=(0, 1))


def _ask_estimation(session: Session, parent: QWidget) -> None:
    if settings := ask_settings(parent, "Estimation", session.study.fronts.estimation):
        session.edit("fronts.estimation", settings, "Changed the settings of the estimation.")


def _evidence(session: Session) -> QWidget:
    return Chooser({"Code beside phase": _codes(session), "Drift": _drift(session), **_wedges(session)})


def _drift(session: Session) -> QWidget:
    def curves(analysis: EpisodeAnalysis, focus: Focus) -> Content:
        if focus.analysis and focus.analysis.measurement.estimate:
            return estimation.correlation_chart(focus.analysis, focus)
        return estimation.drift_chart(analysis, focus)

    return column(
        episode_panel(session, "Cross-correlation", curves),
        episode_panel(session, "Lags", lambda analysis, _: estimation.drift_table(analysis)),
        shares=(62, 38),
    )


def _codes(session: Session) -> QWidget:
    station = ChoiceField(help="The station whose code and phase are shown.")
    station.setAccessibleName("Station")

    def list_stations() -> None:
        on_show = present(session)
        episode = on_show.focus.episode if on_show else None
        names = on_show.focus.tracks if on_show else ()
        station.show_choices(sorted(names, key=lambda name: not (episode and name in episode.stations)))

    chart = episode_panel(
        session, "Code beside phase", lambda _, focus: evidence_chart(focus, str(station.value)), [station]
    )
    station.entered.connect(chart.refresh)
    chart.shown.connect(list_stations)
    table = episode_panel(session, "Change of delay", lambda _, focus: evidence_table(focus.analysis))
    table.chosen.connect(station.setCurrentText)
    return column(chart, table, shares=(63, 37))


def _wedges(session: Session) -> dict[str, QWidget]:
    def panel(title: str, draw: Callable[[Analysis], Content]) -> ResultPanel:
        return episode_panel(session, title, lambda _, f: draw(f.analysis) if f.analysis else _NO_WEDGE)

    def listed(analysis: EpisodeAnalysis, focus: Focus) -> Content:
        if focus.analysis is None:
            return _NO_WEDGE
        return wedge_table([each.event for each in analysis.events], focus.analysis.event)

    events = episode_panel(session, "Events inside the episode", listed)
    events.chosen.connect(lambda event: choose(session, event))
    charts = row(
        panel("Time and distance", estimation.time_distance_chart),
        panel("Chi-square", estimation.angle_chart),
    )
    return {
        "Fitted wedge": column(panel("Method", estimation.method_facts), charts, shares=(0, 1)),
        "Wedges and their lags": column(events, panel("Lags and B-values", estimation.crossing_table)),
    }
