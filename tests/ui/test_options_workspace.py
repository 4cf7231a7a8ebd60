"""The Options workspace: trying, adopting, and siting by hand."""

import pytest

from ionodesk.study.options.places import Layout
from ionodesk.study.parts.airport import RunwayEnd
from tests.study.airfield import AIRFIELD, quick_study
from tests.ui.driving import click, drag, panels, press, settle, visit

ANSWER, SITE = "What would make it work", "Where the station should stand"


def facts(window, title):
    return {fact.label: fact.value for fact in panels(window)[title].content.items}


def opened(window, airport=AIRFIELD):
    window.resize(1366, 768)
    study = quick_study(airport).with_value("options.studies", False).with_value("hours.keep_windows", False)
    window.session.open(study.with_value("screening.cases.0.threat", "germany"))
    visit(window, "options")


def test_one_press_tries_the_options_and_a_row_is_adopted_and_undone(window):
    opened(window)
    press(window, "Run")
    ranking = panels(window)["Ranking"]
    ranking.table_view.selectRow(list(ranking.content.keys).index("Four receivers"))
    settle(window)
    press(window, "Adopt")
    assert window.session.study.airport.gbas.receivers == 4
    assert facts(window, ANSWER)["Adopted"] == "Four receivers" and not ranking.stale
    window.session.undo()
    assert window.session.study.screening.submitted is None


def test_the_station_is_dragged_a_place_is_marked_and_the_best_one_is_confirmed(window):
    opened(window)
    visit(window, "options", "Siting")
    plan = panels(window)["Map"]
    drag(plan, (0, 0), (0.5, 1.0))
    settle(window)
    assert Layout.of(window.session.study).station_km == pytest.approx((0.5, 1.0), abs=0.04)
    assert float(facts(window, SITE)["Here, farthest end"].split()[0]) == pytest.approx(2.92, abs=0.05)
    press(window, "Mark")
    click(plan, 0.2, 1.5)
    settle(window)
    press(window, "Move to the best place")
    assert Layout.of(window.session.study).station_km == pytest.approx((-0.16, 1.5), abs=0.03)
    assert facts(window, "Full screening here")["Independent check"] == "passed"
    click(plan, 0.3, 1.6)
    settle(window)
    assert not window.session.study.options.forbidden


def test_without_runway_positions_the_map_says_what_to_add(window):
    opened(window, AIRFIELD.replace(runway_ends=(RunwayEnd(heading_deg=70),)))
    visit(window, "options", "Siting")
    assert "table of runways" in panels(window)["Map"].content
