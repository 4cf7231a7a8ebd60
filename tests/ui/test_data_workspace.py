"""The Data workspace as a user drives it, and its chapter of the report."""

import pytest
from PySide6.QtCore import Qt

from ionodesk.charts.content import Table
from ionodesk.charts.spec import Chart
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import from_iso
from ionodesk.report.section import Sources
from ionodesk.report.sections.data import annex
from ionodesk.simulation.network import Network, stations_around
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.steps.data import DELAYS
from ionodesk.ui.widgets import forms
from ionodesk.ui.widgets.fields import LineField
from tests.formats.rinex_samples import sample
from tests.ui.driving import click, drag, panels, press, settle, type_in, visit

START_S = from_iso("2021-03-01T10:00")


@pytest.fixture
def opened(window, tmp_path, monkeypatch):
    """Two synthetic stations with orbits, one with none, and a web page."""
    (folder := tmp_path / "data").mkdir()
    Network(stations_around(50.0, 8.0, [(0, 0), (5, 0)]), START_S, 1200.0, 30.0).write_rinex(folder)
    (folder / "late.21o").write_text(sample()[0].replace("TEST      ", "<b>T</b>  "))
    (folder / "login.Z").write_text("<html>")
    monkeypatch.setattr(forms, "ask_settings", lambda parent, title, value: value.replace(note="a test"))
    window.resize(1366, 768)
    visit(window, "data")
    assert "Add RINEX" in panels(window)["Quality"].content
    window.session.add_paths([folder])
    settle(window)
    return window


def test_stations_days_and_what_is_missing(opened):
    shown = panels(opened)
    assert [row[:2] for row in shown["Quality"].content.rows] == [
        ("<B>T</B>", 30),
        ("SY01", 30),
        ("SY02", 30),
    ]
    assert {"Delays", "No orbits"} <= {
        mark.label for mark in shown["Stations and days"].content.plots[0].marks
    }
    assert shown["Sky"].content.title == "The sky at SY01 on 2021-03-01"
    click(shown["Stations and days"], 3, 2)
    settle(opened)
    assert opened.session.selection.stations == ("<B>T</B>",)
    assert "orbits for 2021-03-04" in shown["Chosen station"].content
    assert "no sky" in shown["Sky"].content
    assert shown["Visibility"].content.plots[0].y.names == ["E31", "R05", "G17", "G02"]


def test_mask_and_exclusions_change_the_delays_and_can_be_taken_back(opened):
    def samples():
        return opened.session.value(DELAYS).summaries["SY01"].samples

    unmasked = samples()
    type_in(opened, "mask_deg", 30)
    masked = samples()
    drag(
        panels(opened)["Visibility"],
        (START_S + 300, 1),
        (START_S + 600, 1),
        modifiers=Qt.KeyboardModifier.ShiftModifier,
    )
    settle(opened)
    (rule,) = opened.session.study.data.exclusions
    assert (rule.station, rule.start, rule.end) == (
        "SY01",
        pytest.approx(START_S + 300, abs=9),
        pytest.approx(START_S + 600, abs=9),
    )
    assert 0 < samples() < masked < unmasked
    press(opened, "Station…")
    assert list(opened.session.value(DELAYS).stations) == ["SY02"]
    assert opened.session.study.log[-1].text == "Excluded SY01 (a test)."

    chapter = annex(Sources(opened.session.study, opened.session.results))
    tables = {block.title: block for block in chapter.blocks if isinstance(block, Table)}
    assert len(tables["Excluded data"].rows) == 2
    fates = {
        row[0]: row[1:] for row in tables["Files that were not used whole, or were read with a warning"].rows
    }
    assert fates["login.Z"][0] == "Not used" and ("Not used", "SY01 is excluded") in fates.values()
    assert sum(isinstance(block, Chart) for block in chapter.blocks) == 2
    assert any("Stations used: 1 of 3" in block for block in chapter.blocks if isinstance(block, str))

    visit(opened, "data", "Exclusions")
    panels(opened)["Excluded data"].table_view.selectAll()
    press(opened, "Include again")
    visit(opened, "data", "Stations")
    assert samples() == masked


def test_files_are_listed_removed_moved_and_cross_checked(opened, answers, tmp_path):
    visit(opened, "data", "Files")
    files, checks = panels(opened)["Input files"], panels(opened)["Cross-check"]
    assert files.content.rows[0][:2] == ["login.Z", "html"]
    assert files.content.rows[0][5] == "Not used" and "web page" in files.content.rows[0][6]
    files.table_view.selectRow(0)
    press(opened, "Remove")
    assert len(opened.session.study.inputs) == 4
    assert (tmp_path / "data" / "login.Z").exists()

    files.table_view.selectRow([row[0] for row in files.content.rows].index("late.21o"))
    press(opened, "Cross-check files")
    assert checks.content.rows == [("late.21o", "All 168 values agree.")]
    answers.choices.append("Quiet days")
    press(opened, "Change role…")
    assert [file.path.name for file in opened.session.study.files("quiet")] == ["late.21o"]

    opened.session.select(
        event=Event(
            satellite="G01", start=START_S, end=START_S + 60, stations=("SY01", "SY02"), elevation_deg=45
        )
    )
    press(opened, "Cross-check event")
    assert [row[1].endswith("values agree.") for row in checks.content.rows] == [True, True]


def test_a_long_archive_is_listed_in_part_searched_and_edited(opened, tmp_path):
    session = opened.session
    many = [
        InputFile(path=tmp_path / f"{n:04d}.rnx", sha256=f"{n:064x}", role="archive") for n in range(1200)
    ]
    session.apply(lambda study: study.with_inputs(many), "Added an archive.")
    visit(opened, "data", "Files")
    files = panels(opened)["Input files"]
    assert (len(files.content.rows), files.content.rows[-1][0]) == (5 + 1000 + 1, "and 200 more files")
    files.findChild(LineField).setText("1199.RNX")
    settle(opened)
    assert [row[0] for row in files.content.rows] == ["1199.rnx"]
    files.table_view.selectRow(0)
    press(opened, "Remove")
    assert list(session.study.inputs.archive) == many[:-1]
    assert "No file has '1199.RNX'" in files.content

    session.apply_to_files(lambda study: study.with_inputs(many[-1:]), "Added one.")
    session.edit("title", "Edited meanwhile")
    settle(opened)
    assert (session.study.title, list(session.study.inputs.archive)) == ("Edited meanwhile", many)
    visit(opened, "report", "Inputs")
    assert panels(opened)["Inputs"].content.rows[-1] == ("and 700 more files", "archive", "in the study file")
