import pytest
from PySide6.QtWidgets import QLabel

from ionodesk.charts.numbers import numbers
from ionodesk.charts.spec import Chart
from ionodesk.fronts.event import Event
from ionodesk.report.section import Sources
from ionodesk.report.sections.approach import monitors_annex, position_annex, range_annex
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.approach import FLIGHT, SWEEP
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.files import write_model
from ionodesk.threat.front import Front
from ionodesk.ui.widgets.front_editor import load_event
from ionodesk.ui.workspaces.approach.flight import FlightPage
from tests.ui.driving import click, panels, press, settle, type_in, visit

BASELINE = Study(front=Front(slope_mm_km=316, width_km=19, speed_m_s=110))
BRIEF = BASELINE.with_value("approach.sky.span.hours", 0.5).with_value("approach.monitors.trials", 20)


def figures(window):
    return [fact.value for fact in panels(window)["Worst range error"].content.items]


def test_the_editor_and_the_slider_drive_the_flight(window):
    window.files.start(BASELINE)
    visit(window, "approach")
    assert figures(window)[0] == "5.00 m"
    type_in(window, "distance_km", 100)
    assert figures(window)[0] == "7.07 m"
    window.findChild(FlightPage).slider.entered.emit(-100.0)
    settle(window)
    marks = panels(window)["Aircraft, front and station"].content.plots[0].marks
    assert next(mark for mark in marks if mark.label == "Aircraft").x == pytest.approx([-107])


def test_a_measured_event_can_be_flown(window):
    visit(window, "approach")
    values = {"slope_mm_km": 400, "width_km": 25, "speed_m_s": 100, "direction_deg": 180, "elevation_deg": 50}
    load_event(window.session, Event(satellite="G05", start=1e9, end=1e9 + 300, status="estimated", **values))
    settle(window)
    assert figures(window)[0] == "7.12 m"


def test_a_row_and_a_cell_load_their_fronts(window):
    window.files.start(BASELINE.with_value("approach.sweep.speed_step_m_s", 1000))
    visit(window, "approach", "Worst fronts")
    table = panels(window)["Worst front of each case"]
    table.table_view.selectRow(3)
    listed_m = table.content.rows[3][1]
    visit(window, "approach", "Flight")
    assert window.session.study.approach.flight.monitors == "both"
    assert abs(window.session.value(FLIGHT).decision_error_m) == pytest.approx(listed_m)
    visit(window, "approach", "Slope and width")
    maps = next(panel for title, panel in panels(window).items() if "slope and width" in title)
    click(maps, 50, 100, plot=1)
    front = window.session.study.front
    assert (front.width_km, front.slope_mm_km) == pytest.approx((50, 100), abs=6)
    assert window.session.study.approach.flight.monitors == "ground"


def test_derived_times_are_exported_imported_and_mark_what_rests_on_them(window, answers, tmp_path):
    window.files.start(BRIEF.with_value("approach.detection.source", "derived"))
    visit(window, "approach")
    derived = figures(window)
    assert panels(window)["Worst range error"].synthetic
    visit(window, "approach", "Monitors")
    answers.files += [tmp_path / "times.csv"] * 2
    press(window, "Export derived…")
    press(window, "Import table…")
    visit(window, "approach", "Flight")
    assert window.session.study.approach.detection.source == "table"
    assert figures(window) == derived


@pytest.mark.parametrize("front", [{"speed_m_s": 0}, {"speed_m_s": 70}, {"direction_deg": 90}])
def test_every_page_draws_an_awkward_front_as_its_own_model(window, front):
    study = BRIEF.replace(front=BRIEF.front.replace(**front)).with_value("approach.flight.monitors", "both")
    window.files.start(study.with_value("approach.sweep.threat", "edited front"))
    for page in ("Flight", "Sensitivity", "Worst fronts", "Slope and width", "Position"):
        visit(window, "approach", page)
        if page == "Position":
            press(window, "Run")
        assert not [
            title
            for title, panel in panels(window).items()
            if panel.content and isinstance(panel.content, str)
        ]


def test_the_annexes_compute_what_they_show():
    study = BRIEF.with_value("approach.sweep.threat", "edited front")
    sources = Sources(study, Results())
    shown = [range_annex(sources), position_annex(sources)]
    assert not (sources.synthetic or sources.failures)
    assert monitors_annex(sources).synthetic
    assert sum(isinstance(block, Chart) for section in shown for block in section.blocks) == 9
    assert all(study.at(path) for section in shown for path in section.settings)


def test_a_models_caveat_goes_with_its_sweep(window, cli, tmp_path):
    caveat = "The true slopes may be steeper."
    model = BUILTIN_MODELS["apac"].replace(name="own", caveats=(caveat,))
    part, name = BRIEF.threat.adding(model)
    window.files.start(BRIEF.replace(threat=part).with_value("approach.sweep.threat", name))
    visit(window, "approach", "Worst fronts")
    panel = panels(window)["Worst front of each case"]
    shown = [each.text() for each in panel.findChildren(QLabel) if each.isVisible()]
    assert "MODEL MAY BE TOO LOW" in shown
    assert any(caveat in text for text in shown)
    assert next(numbers(panel.content)[1])[-1] == caveat
    assert window.session.results.latest(SWEEP).stored.values["caveats"] == [caveat]
    write_model(tmp_path / "own.toml", model)
    assert cli("approach", "--threat", tmp_path / "own.toml", "--json").json["caveats"] == [caveat]
