"""The SBAS workspace and its chapter of the report, on a synthetic network and on a real broadcast."""

import pytest

from ionodesk.charts.content import Heading, Table
from ionodesk.charts.spec import Chart
from ionodesk.gbas.site import Site
from ionodesk.report.section import Sources
from ionodesk.report.sections import sbas_broadcast
from ionodesk.report.sections.sbas import annex
from ionodesk.sbas.points_file import write_points
from ionodesk.simulation.japan import JapanSettings
from ionodesk.study.document import Study
from ionodesk.study.parts.sbas import SbasPart
from ionodesk.study.steps.sbas import GRID, THREAT
from ionodesk.study.steps.sbas_broadcast import BOUND, user_place
from ionodesk.ui.widgets.fields import ChoiceField, SliderField
from tests.sbas.real_broadcast import STATIONS, as_msas_said, asia, write_stations
from tests.sbas.scenes import scatter
from tests.ui.driving import click, panels, press, settle, type_in, visit


@pytest.fixture
def sbas(window):
    window.resize(1366, 768)
    part = SbasPart(source="synthetic", japan=JapanSettings(days=2, hours=2, users=20, irregularity_m=12))
    window.files.start(Study(sbas=part).with_value("sbas.area.spacing_deg", 6))
    visit(window, "sbas")
    return window


def choose(window, panel, text):
    panel.findChild(ChoiceField).setCurrentText(text)
    settle(window)


def test_with_no_data_it_says_what_is_needed_and_takes_a_file(window, answers, tmp_path):
    window.files.start(Study())
    visit(window, "sbas")
    assert "4 or more stations" in panels(window)["Area"].content
    write_points(tmp_path / "points.csv", scatter((75, 180), epochs=2))
    answers.files.append(tmp_path / "points.csv")
    press(window, "Open CSV…")
    for tab, title in {"Grid": "Grid", "Threat model": "Behind the cell", "Availability": "Area"}.items():
        visit(window, "sbas", tab)
        assert isinstance(panels(window)[title].content, Chart) and not panels(window)[title].synthetic


def test_the_slider_moves_the_map_and_clicks_choose_and_edit(sbas):
    visit(sbas, "sbas", "Grid")
    maps, session = panels(sbas)["Grid"], sbas.session
    assert maps.synthetic
    maps.findChild(SliderField).setValue(24)
    settle(sbas)
    assert maps.content.plots[0].title == "2024-03-02 00:00:00"
    click(maps, 150, 30, plot=1)
    settle(sbas)
    assert panels(sbas)["Grid point"].content.plots[0].title == "30°N 150°E"
    press(sbas, "Edit mask")
    for removed in (((30, 150),), ()):
        click(maps, 150, 30, plot=1)
        settle(sbas)
        assert session.study.sbas.mask.removed == removed
        assert (session.value(GRID).grid.fits.igps.index(30, 150) < 0) == bool(removed)


def test_a_cell_shows_its_evidence_and_the_table_goes_out_and_comes_back(sbas, answers, tmp_path):
    visit(sbas, "sbas", "Threat model")
    shown, table = panels(sbas), sbas.session.value(THREAT).table
    (radius, rcm), witness = min(table.witnesses.items())
    click(shown["Threat table"], 850 + 100 * radius, 0.05 + 0.1 * rcm)
    settle(sbas)
    assert shown["Withheld users"].content.rows[0][-1] == pytest.approx(witness.residual_m)
    assert sbas.session.selection.time_s == witness.time_s
    click(shown["Threat table"], 850, 0.95)
    settle(sbas)
    assert shown["Behind the cell"].content == "This cell has no data."
    choose(sbas, shown["Threat table"], "Sample counts")
    choose(sbas, shown["Threat table"], "Table")
    assert sum(row[2] for row in shown["Threat table"].content.rows) == table.samples.sum()
    answers.files += [tmp_path / "first.csv"] * 2
    press(sbas, "Export…")
    type_in(sbas, "storm_days", "2024-03-02")
    press(sbas, "Add table…")
    assert len(sbas.session.value(THREAT).table.days) == 2


def test_the_other_pages_and_the_annex_of_the_report(sbas):
    visit(sbas, "sbas", "Availability")
    click(panels(sbas)["Area"], 126, 26)
    choose(sbas, panels(sbas)["Area"], "Median VPL")
    assert panels(sbas)["Protection levels"].content.plots[0].title == "26°N 126°E"
    visit(sbas, "sbas", "Integrity")
    choose(sbas, panels(sbas)["Errors against their bounds"], "Without σ undersampled")
    assert isinstance(panels(sbas)["Exceedances"].content, Table)
    visit(sbas, "sbas", "Estimators")
    blocks = annex(Sources(sbas.session.study, sbas.session.results)).blocks
    headings = [block.text for block in blocks if isinstance(block, Heading)]
    assert headings == ["Grid", "Estimators", "Undersampled threat model", "Availability", "Integrity"]


def test_logs_open_on_their_tab_and_every_page_follows(window, answers, data, tmp_path):
    window.resize(1366, 768)
    window.files.start(Study().with_value("screening.cases.0.site", Site(lat_deg=35.5, lon_deg=139.75)))
    session, (log, *_, orbits) = window.session, asia(data)
    session.add_paths([log])
    visit(window, "sbas")
    assert "Add a navigation file" in panels(window)["Broadcast protection levels"].content
    visit(window, "sbas", "Broadcast grid")
    maps = panels(window)["Broadcast grid"]
    maps.findChild(SliderField).setValue(60)
    settle(window)
    assert maps.content.plots[0].title == "Delay, 2025-02-15 12:30:00"
    click(maps, 130, 25)
    settle(window)
    assert panels(window)["Broadcast grid point"].content.plots[0].title == "25°N 130°E"
    visit(window, "sbas", "At the airport")
    answers.files.append(orbits)
    press(window, "Add logs…")
    assert panels(window)["Service"].content.items[0].value == "95.8 %"  # As gLAB: 115 of 120 epochs.
    type_in(window, "apv_val_m", 5)
    assert "The satellite geometry is weak" in [row[3] for row in panels(window)["Outages"].content.rows]
    choose(window, panels(window)["Outages"], "By day")
    assert panels(window)["Availability by day"].content.rows[0][:2] == ["2025-02-15", 4.16]
    choose(window, panels(window)["Availability by day"], "Chart of days")
    assert isinstance(panels(window)["Each day's service"].content, Chart)

    session.edit("sbas.broadcast.area.spacing_deg", 10)
    visit(window, "sbas", "Over the area")
    click(panels(window)["Broadcast service area"], 135, 30)
    settle(window)
    assert user_place(session.study)[:2] == pytest.approx((30, 135), abs=0.3)
    press(window, "Back to the airport")
    assert user_place(session.study)[:2] == (35.5, 139.75)

    visit(window, "sbas", "Did the bound hold?")
    assert "add dual-frequency RINEX" in panels(window)["Errors against the broadcast bound"].content
    session.edit("sbas.threat_terms", "none")
    session.add_paths(write_stations(data, tmp_path, as_msas_said(data), STATIONS[:3]))
    settle(window)
    assert panels(window)["Broadcast bound"].synthetic and not len(session.value(BOUND).check.exceedances)

    visit(window, "sbas", "Broadcast grid")
    press(window, "Take this mask")
    press(window, "Take its clock and orbit variance")
    assert (
        len(session.study.sbas.mask.points()) == 139 and session.study.sbas.user.clock_orbit_variance_m2 > 3
    )
    choose(window, maps, "GIVE beside our own grid")
    assert [plot.title for plot in maps.content.plots] == ["PRN 137, 2025-02-15 12:30:00", "Our own grid"]
    visit(window, "sbas", "Logs")
    assert panels(window)["Logs"].content.rows[0][2:] == (
        21_600,
        "end of the message",
        "first 6 bits checked",
    )

    shown = sbas_broadcast.annex(Sources(session.study, session.results))
    headings = [block.text for block in shown.blocks if isinstance(block, Heading)]
    assert headings[:3] == ["Service at the user's place", "Service over the area", "Did the bound hold?"]
    assert "DO-229" in shown.blocks[0]
