"""The Fronts workspace, driven as a user does."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QLineEdit, QPushButton

from ionodesk.charts import spec
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.study.steps.fronts import FRONTS, THRESHOLDS
from ionodesk.study.steps.replay import REPLAY
from ionodesk.threat.front import Front
from ionodesk.ui.widgets import forms
from ionodesk.ui.workspaces.network.player import Transport
from tests.fronts.replayed import START_S, network_with
from tests.ui.driving import click, drag, field, panels, press, settle, shown, type_in, until, visit

TABS = (
    "All satellites",
    "Episode",
    "Thresholds",
    "Catalogue",
    "Overview",
)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    made = {}
    for name, ramps, seed in (("front", [(1500, 250, 60, 300, 130)], 0), ("calm", [], 1)):
        network, _ = network_with(ramps, duration_s=3600, interval_s=15, seed=seed)
        network.write_rinex(folder := tmp_path_factory.mktemp(name))
        made[name] = folder
    return made


def opened(window, *paths):
    window.resize(1366, 768)
    window.open_paths(list(paths))
    settle(window)
    visit(window, "fronts")
    return panels(window)


def marks(panel, kind, plot=0):
    return [mark for mark in panel.content.plots[plot].marks if isinstance(mark, kind)]


def texts(window):
    return " ".join(label.text() for label in window.findChildren(QLabel) if label.isVisible())


def test_with_no_data_every_tab_says_what_to_do(window):
    for tab in TABS:
        visit(window, "fronts", tab)
        notices = [panel.content for title, panel in panels(window).items() if title != "Front editor"]
        assert notices and all(isinstance(notice, str) and notice for notice in notices)


def test_the_overview_opens_on_a_front_and_follows_the_selection(window, folders):
    shown = opened(window, folders["front"])
    events = shown["Episodes"]
    first = events.content.selected
    assert first.status == "estimated" and first.label in shown["Delay and rate"].content.title
    assert marks(shown["Map"], spec.Arrow) and all(shown[name].synthetic for name in ("Map", "Episodes"))
    assert "default, not from quiet days" in texts(window)
    row = next(row for row, event in enumerate(events.content.keys) if event != first and event.slope_mm_km)
    events.table_view.selectRow(row)
    settle(window)
    chosen = window.session.selection.event
    assert chosen == events.content.keys[row] and chosen.label in shown["Map"].content.title
    # The editor shows the chosen episode, and the study's own front changes only with an edit.
    assert float(field(window, "slope_mm_km").text()) == pytest.approx(chosen.slope_mm_km, abs=0.1)
    assert f"{chosen.satellite} lies" in texts(window) and window.session.study.front == Front()
    type_in(window, "width_km", 33)
    assert window.session.study.front == chosen.as_front().replace(width_km=33)
    assert "Your own front lies" in texts(window)

    station = next(
        mark
        for mark in marks(shown["Map"], spec.Points)
        if list(mark.keys) == [("station", "SY05")] and mark.symbol == "triangle"
    )
    shown["Map"].chart_view.zoom = {
        0: ((station.x[0] - 0.3, station.x[0] + 0.3), (station.y[0] - 0.2, station.y[0] + 0.2))
    }
    shown["Map"].refresh()
    settle(window)
    click(shown["Map"], station.x[0], station.y[0])
    settle(window)
    assert [line.label for line in marks(shown["Delay and rate"], spec.Line)] == ["SY05"]
    assert chosen.label in shown["Delay and rate"].content.title


def test_a_verdict_with_its_note_reaches_the_catalogue_and_its_file(window, folders, answers, tmp_path):
    event = opened(window, folders["front"])["Episodes"].content.selected
    visit(window, "fronts", "Episode")
    note = next(each for each in window.findChildren(QLineEdit) if each.accessibleName() == "Note")
    QTest.keyClicks(note, "The code agrees.")
    press(window, "Accept")
    press(window, "Next")
    assert note.text() == ""
    press(window, "Reject")
    verdicts = [(each.decision, each.note) for each in window.session.study.fronts.verdicts]
    assert verdicts == [("accepted", "The code agrees."), ("rejected", "")]

    visit(window, "fronts", "Catalogue")
    catalogue = panels(window)["Catalogue"]
    assert [each.span() for each in catalogue.content.keys] == [event.span()]
    answers.files += [tmp_path / "fronts.csv"] * 2
    press(window, "Export…")
    catalogue.table_view.selectRow(0)
    press(window, "Remove")
    assert "empty" in catalogue.content
    press(window, "Import…")
    assert [(each.origin, each.note) for each in catalogue.content.keys] == [("imported", "The code agrees.")]


def test_an_episode_is_measured_again_from_other_stations_and_restored(window, folders):
    event = opened(window, folders["front"])["Episodes"].content.selected
    visit(window, "fronts", "Episode")
    type_in(window, "stations", "sy01, NOPE")
    assert "no station NOPE" in texts(window) and not window.session.study.fronts.spans
    type_in(window, "stations", "sy01 sy02")
    changed = window.session.value(FRONTS).episode_of(event).episode
    assert (changed.origin, changed.stations) == ("edited", ("SY01", "SY02"))
    assert "measured on other satellites" in " ".join(panels(window)["Measurement"].content.caveats)
    press(window, "Restore")
    assert event in window.session.value(FRONTS).episodes


def test_spans_are_marked_by_mouse_and_by_keyboard_where_nothing_was_detected(window, folders, monkeypatch):
    shown = opened(window, folders["calm"])
    assert "There is no episode" in shown["Episodes"].content
    plots = shown["Delay and rate"]
    drag(plots, (START_S + 900, 0), (START_S + 1800, 0), 1, Qt.KeyboardModifier.ShiftModifier)
    settle(window)
    [marked] = window.session.value(FRONTS).episodes
    assert marked.origin == "marked" and marked.start == pytest.approx(START_S + 900, abs=20)
    assert shown["Episodes"].content.selected == marked
    rates = plots.chart_view.placed[1].area.view.y
    assert rates[1] < window.session.value(THRESHOLDS).threshold_mm_s("SY01", 90)

    typed = [
        {"satellite": "X"},
        {"satellite": marked.satellite, "start": START_S + 2400, "end": START_S + 3000},
    ]
    monkeypatch.setattr(forms, "ask_settings", lambda parent, title, value: value.replace(**typed.pop(0)))
    press(window, "Mark…")
    assert shown["Episodes"].content.selected.start == START_S + 2400
    for tab in TABS:
        visit(window, "fronts", tab)


def test_thresholds_from_quiet_days_are_saved_and_reused(window, new_window, folders, answers, tmp_path):
    opened(window, folders["front"])
    visit(window, "fronts", "Thresholds")
    assert "No quiet samples" in panels(window)["Overbound"].content
    answers.files += [folders["calm"], tmp_path / "thresholds.json", tmp_path / "thresholds.json"]
    press(window, "Add quiet days…")
    curve = window.session.value(THRESHOLDS).curves["SY01"][0]
    panels(window)["Elevation bins"].table_view.selectRow(curve.samples.index(max(curve.samples)))
    settle(window)
    assert marks(panels(window)["Overbound"], spec.Points) and marks(panels(window)["Threshold"], spec.Points)
    press(window, "Save…")

    opened(other := new_window(), folders["front"])
    visit(other, "fronts", "Thresholds")
    press(other, "Load…")
    assert other.session.value(THRESHOLDS).curves["SY01"][0] == curve.replace(source="saved")
    assert "Saved from other days" in texts(other)


def test_the_player_runs_the_monitor_and_moves_the_front(window, folders):
    opened(window, folders["front"])
    visit(window, "network", "Replay")
    transport = window.findChild(Transport)
    transport.speed.setCurrentText("1x")
    (play,) = shown(window, QPushButton, "Play")
    play.click()
    until(lambda: window.session.selection.time_s is not None)
    play.click()
    settle(window)
    replay = window.session.value(REPLAY)
    report = next(episode for episode in replay.episodes if episode.estimates).estimates[0]
    edges = []
    for after_s in (0, 60):
        transport.slider.setValue(0)
        transport.slider.setValue(int(replay.time_s.searchsorted(report.time_s + after_s)))
        settle(window)
        assert to_iso(report.time_s + after_s) in panels(window)["At this epoch"].content.title
        edges.append(marks(panels(window)["Network"], spec.Arrow)[0].x[0])
    assert edges[1] > edges[0]
    assert "estimated" in [row[1] for row in panels(window)["At this epoch"].content.rows]
    window.session.select(stations=("SY02",))
    settle(window)
    assert panels(window)["States"].content.plots[0].title == "At SY02"

    transport.speed.setCurrentText("3000x")
    transport.slider.setValue(len(replay.time_s) - 5)
    play.click()
    until(lambda: play.text() == "Play")
    assert window.session.selection.time_s == replay.span_s[1]
    play.click()
    assert window.session.selection.time_s == replay.span_s[0]


def test_the_simulator_sets_truth_beside_estimate_and_writes_rinex(window, answers, tmp_path):
    visit(window, "network", "Simulator")
    for name, text in (("interval_s", 10), ("hours", 1), ("speed_m_s", 250)):
        type_in(window, name, text)
    press(window, "Run")
    table = panels(window)["Truth and estimate"]
    aimed = table.content.rows[table.content.selected]
    assert table.synthetic and aimed[3:5] == pytest.approx([250, 250], rel=0.03)
    answers.files.append(tmp_path)
    press(window, "Write RINEX…")
    assert len(list(tmp_path.glob("SY*"))) >= 5
    visit(window, "network", "Detectability")
    assert marks(panels(window)["Detectability"], spec.Heatmap)


def test_a_click_in_the_plot_of_all_satellites_opens_that_episode(window, folders):
    episodes = opened(window, folders["front"])["Episodes"].content.keys
    assert [each.slope_mm_km for each in episodes] == sorted((e.slope_mm_km for e in episodes), reverse=True)
    wanted = episodes[-1]
    visit(window, "fronts", "All satellites")
    storm = panels(window)["All satellites"]
    peak_mm_s = max(np.nanmax(np.abs(line.y)) for line in marks(storm, spec.Line))
    assert peak_mm_s == pytest.approx(max(abs(each.peak_rate_mm_s) for each in episodes), abs=0.01)
    level = list(storm.content.plots[1].y.names).index(wanted.satellite)
    click(storm, wanted.steepest_time, level, 1)
    settle(window)
    assert wanted.label in panels(window)["Along the track"].content.title
    assert "Lower bound" in panels(window)["What the bounds rest on"].content
    for tabs in (("Episode", "Evidence"), ("Episode", "Drift"), ("Episode", "Wedges and their lags")):
        visit(window, "fronts", *tabs)
    assert panels(window)["Events inside the episode"].content.rows


def test_bubbles_at_belem_have_an_unknown_slope_and_are_compared_with_brazil(window, data):
    folder = data / "real" / "belem-2024-010"
    shown = opened(window, *folder.glob("BELE*0100000*"), folder / "brdc0100.24n.gz")
    facts = {fact.label: fact.value for fact in shown["Summary"].content.items}
    assert facts["Steepest slant slope"] == "Unknown"
    assert facts["Outside brazil"] == f"0, and {facts['Episodes']} not known"
    visit(window, "threat")
    assert "brazil" in panels(window)["Points"].content.title


def test_amc2_s_wall_gets_a_slope_from_an_assumed_drift_and_reaches_a_threat_model(window, data):
    folder = data / "real" / "halloween-2003"
    shown = opened(
        window, *(path for path in folder.iterdir() if path.name.lower().startswith(("amc2", "brdc303")))
    )
    wall = shown["Episodes"].content.selected
    assert (wall.satellite, wall.basis, wall.bounded) == ("G28", "rate", False)
    assert wall.peak_rate_mm_s == pytest.approx(-85.7, abs=0.1)
    [slips] = marks(shown["Delay and rate"], spec.Points)
    assert from_iso("2003-10-30T21:45:00") in slips.x
    press(window, "To editor")
    assert window.session.study.front.slope_mm_km == 300

    window.session.select(satellite="G28")
    visit(window, "fronts", "Episode")
    type_in(window, "direction_deg", 235)
    type_in(window, "low_m_s", 100)
    assert "Give both speeds" in texts(window)
    type_in(window, "high_m_s", 50)
    assert "above the fastest" in texts(window)
    assert not window.session.study.fronts.estimation.assumed_drift.given
    type_in(window, "high_m_s", 400)
    assert "steepest at 21:38:30" in panels(window)["Measurement"].content.note
    press(window, "Accept")
    [accepted] = window.session.study.fronts.verdicts
    assert accepted.event.basis == "assumed" and accepted.event.bounded

    visit(window, "threat")
    press(window, "Propose")
    [model] = window.session.study.threat.models
    assert model.slant_slope_mm_km(56) > accepted.event.slope_mm_km_range[1]
    assert "drift that was assumed" in texts(window)
