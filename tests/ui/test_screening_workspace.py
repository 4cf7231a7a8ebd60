"""The Screening workspace, driven as a user would."""

import csv

import pytest
from PySide6.QtWidgets import QLabel, QPushButton, QTabWidget

from ionodesk.charts.content import Table
from ionodesk.charts.numbers import numbers
from ionodesk.charts.spec import Chart
from ionodesk.gbas.screening import POINTS_ONLY
from ionodesk.gbas.service.settings import ServedEnd
from ionodesk.gbas.sky import TimeSpan
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.parts.screening import presets
from ionodesk.study.steps.screening import active_step, with_threat
from ionodesk.study.steps.threat import read_events
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.ui.widgets import dialogs, forms
from ionodesk.ui.widgets.list_editor import ListEditor
from ionodesk.ui.workspaces.screening.controls import ScreeningControls
from tests.ui.driving import click, field, panels, press, settle, type_in, visit

DAY = "VPL, MIEV and inflation: click an epoch"


@pytest.fixture
def screening(window):
    window.resize(1366, 768)
    window.session.open(Study().with_value("screening.cases.0.span", TimeSpan(hours=6, step_s=1800)))
    visit(window, "screening")
    return window


def facts(window, title="Result"):
    return {fact.label: fact.value for fact in panels(window)[title].content.items}


def caveats(window):
    return panels(window)["Result"].content.caveats


def result(window):
    return window.session.value(active_step(window.session.study))


def choose(window, button, text):
    menu = next(b for b in window.findChildren(QPushButton) if b.isVisible() and b.text() == button).menu()
    next(action for action in menu.actions() if action.text() == text).trigger()
    settle(window)


def test_a_click_explains_that_epoch(screening):
    epoch = result(screening).screening.epochs[5]
    visit(screening, "screening", "Through the day")
    click(panels(screening)[DAY], epoch.sky.time_s, 1.0)
    settle(screening)
    assert facts(screening, "Why")["MIEV of the critical subset"] == f"{epoch.points[0].miev_m:.1f} m"
    assert len(panels(screening)["Every subset"].content.plots[0].marks[0].x) == epoch.subsets
    assert next(numbers(panels(screening)["Every subset"].content)[1])[-1] == POINTS_ONLY
    visit(screening, "screening", "Sky")
    struck = panels(screening)["Sky plot"].content.plots[0].marks[-1]
    assert " ".join(struck.names) == facts(screening, "Why")["Critical pair"]


def test_the_edited_fronts_slope_moves_the_result(screening):
    screening.session.apply(lambda study: with_threat(study, "edited front"), "Sent.")
    settle(screening)
    type_in(screening, "slope_mm_km", 50)
    assert facts(screening)["Largest inflation"] == "none needed"
    type_in(screening, "slope_mm_km", 700)
    assert "σ_pr_gnd" in facts(screening)["Largest inflation"]


def test_an_accepted_event_outside_the_screened_model_is_shown_with_the_result(screening, tmp_path):
    (path := tmp_path / "events.csv").write_text(
        "satellite,start,elevation_deg,slope_mm_km,speed_m_s\n"
        "G05,2003-11-20T20:00,70,300,200\nG07,2003-11-20T21:00,70,450,200\n"
    )
    session = screening.session
    session.edit("fronts", session.study.fronts.with_imported(read_events(path)))
    settle(screening)
    assert caveats(screening)[0] == "1 of 2 accepted episodes lies outside the threat model."
    session.apply(lambda study: with_threat(study, "gast-d"), "Sent.")
    settle(screening)
    assert "outside" not in " ".join(caveats(screening))


def test_presets_are_compared_and_a_case_is_renamed_and_removed(screening, monkeypatch):
    screening.findChild(ScreeningControls).add_case(presets()["Bremen"].replace(span=TimeSpan(hours=1)))
    settle(screening)
    assert "'germany'" in panels(screening)["Result"].content.note
    monkeypatch.setattr(dialogs, "ask_text", lambda *_: "North")
    press(screening, "Rename…")
    visit(screening, "screening", "Details", "Compare cases")
    assert [column.label for column in panels(screening)["Side by side"].content.columns[1:]] == [
        "Case 1",
        "North",
    ]
    press(screening, "Remove")
    assert "Add a second case" in panels(screening)["Side by side"].content
    assert "'conus'" in panels(screening)["Result"].content.note


@pytest.mark.parametrize(
    "tab",
    [
        "Protection levels",
        "Satellites lost",
        "Histograms",
        "Other slopes and distances",
        "What was screened",
        "Availability",
    ],
)
def test_every_tab_draws(screening, tab):
    visit(screening, "screening", "Details", tab)
    words = {
        title for title, panel in panels(screening).items() if not isinstance(panel.content, Chart | Table)
    }
    assert words - {"Runway ends"} == {"Result"}


def test_airport_points_and_curves(screening, monkeypatch):
    monkeypatch.setattr(forms, "ask_settings", lambda parent, title, value: value)
    visit(screening, "screening", "Station")
    screening.findChild(ScreeningControls).icao.setText("rjtt")
    press(screening, "Find")
    assert field(screening, "lat_deg").text().startswith("35.55")
    visit(screening, "screening", "Service")
    choose(screening, "Add", "23 NM…")
    assert [point.label for point in result(screening).case.points] == ["6 km", "42.6 km"]
    points = next(each for each in screening.findChildren(ListEditor) if each.items.count() == 2)
    points.items.setCurrentRow(0)
    points.remove()  # Refused: it would leave no point with a TEL.
    assert len(screening.session.study.screening.case.points) == 2
    before_m = result(screening).screening.column("vpl_m")
    monkeypatch.setattr(dialogs, "ask_text", lambda *_: "5 0,9; 90 0.5")
    visit(screening, "screening", "Station")
    press(screening, "Ground curve…")
    assert (result(screening).screening.column("vpl_m") > 1.5 * before_m).all()


def test_an_almanac_is_chosen_and_the_broadcast_exported(screening, answers, data, tmp_path):
    visit(screening, "screening", "Orbits")
    answers.files += [data / "almanacs" / "20160331.alm", tmp_path / "out.csv"]
    press(screening, "Choose almanac…")
    assert "31 GPS satellites" in panels(screening)["Result"].content.note
    press(screening, "Export broadcast…")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert len(rows) == sum(len(epoch.sky.satellites) for epoch in result(screening).screening.epochs)


def test_missing_orbits_say_what_to_do(screening):
    screening.session.edit("screening.cases.0.orbits.source", "almanac")
    settle(screening)
    assert "Add or choose one" in panels(screening)["Result"].content


@pytest.mark.parametrize(
    ("tab", "title"),
    [
        ("Margin to the TEL", "MIEV over distance and speed"),
        ("Against the papers' method", "Against the papers' method"),
    ],
)
def test_a_service_shows_its_margin_and_its_cost_with_the_models_caveat(window, tab, title):
    caveat, study = "The true slopes may be steeper.", new_study()
    part, name = study.threat.adding(BUILTIN_MODELS["conus"].replace(name="own", caveats=(caveat,)))
    study = with_threat(study.replace(threat=part), name).with_value("screening.cases.0.service.draws", 1000)
    span = TimeSpan(start="1993-07-01T03:00", hours=0.2, step_s=120)
    window.session.open(study.with_value("screening.cases.0.span", span))
    visit(window, "screening", "Details", tab)
    assert (
        facts(window)["Independent check"] == f"0 of {result(window).service.check.with_approach:,} hazardous"
    )
    assert caveat in caveats(window)
    header, rows = numbers(panels(window)[title].content)
    assert {row[header.index("caveats")] for row in rows} == {caveat}


def test_a_service_opens_on_its_answer_and_gives_its_sheet(window, answers, tmp_path):
    ends = (
        ServedEnd(name="22L", heading_deg=206, distance_km=2.6),
        ServedEnd(name="4R", heading_deg=26, distance_km=2),
    )
    study = new_study().with_value("screening.cases.0.span.hours", 0.1)
    for name, value in {"service.ends": ends, "service.draws": 1000, "gbas.smoothing_s": 30}.items():
        study = study.with_value(f"screening.cases.0.{name}", value)
    window.resize(1366, 768)
    window.session.open(study)
    visit(window, "screening")
    assert len(facts(window)) == 4 and facts(window)["Values"] == "for study only"
    assert "no CAT I service" in caveats(window)[0]
    assert [row[0] for row in panels(window)["Runway ends"].content.rows] == ["22L", "4R", "All at once"]
    visit(window, "screening", "Through the day")
    assert sum(each.count() for each in window.findChildren(QTabWidget) if each.isVisible()) <= 8
    assert max(len(each.text().split()) for each in window.findChildren(QLabel) if each.isVisible()) <= 60
    visit(window, "screening", "Sheet for the station")
    answers.files.append(path := tmp_path / "sheet.csv")
    press(window, "Save sheet…")
    assert "22L: 206° true, 2.35 to 2.85 km" in path.read_text(encoding="utf-8")
