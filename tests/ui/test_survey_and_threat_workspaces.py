from datetime import date

import pytest
from PySide6.QtCore import Qt

from ionodesk.charts.spec import Chart
from ionodesk.figures.survey import Calendar
from ionodesk.fronts.event import Event
from ionodesk.jobs.pool import Pool
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.steps.survey import SURVEY
from ionodesk.threat.files import read_model
from tests.gradients.synthetic import QUIET, write_archive
from tests.ui.driving import click, drag, panels, press, settle, type_in, visit

EVENTS = [
    Event(
        satellite=f"G0{number}", start=1e9, end=1e9 + 60, elevation_deg=elevation, status="estimated",
        slope_mm_km=slope, slope_mm_km_range=(slope - 10, slope + 10), speed_m_s=300, width_km=50,
    )
    for number, (elevation, slope) in enumerate([(20, 90), (60, 190)], 1)
]  # fmt: skip


def test_a_surveyed_day_opens_in_fronts_and_sigma_vig_passes_to_screening(window, answers, tmp_path):
    session, storm = window.session, date(2024, 3, 4)
    answers.files.append(write_archive(tmp_path / "archive", start_h=10, hours=2))
    session.edit("screening.cases.0.span.hours", 1)
    visit(window, "survey")
    assert "Add a folder" in panels(window)["Calendar"].content
    type_in(window, "workers", 1)
    assert session.results.pool == Pool(1)
    press(window, "Add folder…")
    press(window, "Run")
    assert panels(window)["Days by rank"].content.selected == date(2024, 3, 3)
    assert Calendar(session.value(SURVEY)).date_at(0, 2) == storm  # Monday, above two empty weeks
    click(panels(window)["Calendar"], 0, 2)
    settle(window)
    assert str(storm) in panels(window)["Largest gradients"].content.title
    press(window, "Open in Fronts")
    assert {file.path.parent.name for file in session.study.files("data")} == {str(storm)}
    assert {file.path.parent.name for file in session.study.files("quiet")} == set(map(str, QUIET))
    assert session.selection.satellite
    assert "Calendar" not in panels(window)

    visit(window, "survey", "Station pairs", "Slope check")
    assert isinstance(panels(window)["Pair"].content, Chart)
    type_in(window, "candidate_mm_km", 100)
    visit(window, "survey", "Candidates")
    panels(window)["Candidates"].table_view.selectRow(0)
    press(window, "Measure in Fronts")
    assert session.selection.event.satellite == session.selection.satellite
    visit(window, "survey", "σ_vig")
    press(window, "Use in screening")
    passed = session.study.screening.case.gbas.sigma_vig_mm_km
    assert passed == pytest.approx(session.value(SIGMA_VIG).sigma_vig_mm_km + 0.05, abs=0.05)


def test_an_envelope_is_proposed_dragged_typed_undone_and_shared(window, answers, tmp_path):
    session = window.session
    session.edit("fronts", session.study.fronts.with_imported(EVENTS))
    session.edit("screening.cases.0.span.hours", 1)
    visit(window, "threat", "Outside this model")
    press(window, "Propose")
    (proposed,) = session.study.threat.models
    assert proposed.slant_slope_mm_km([0, 20, 60, 90]).tolist() == [99, 110, 220, 209]
    corner = proposed.slope_by_elevation.index((60, 220))
    assert "lies inside regional" in panels(window)["Outside this model"].content

    drag(panels(window)["Episodes and models"], (60, 220), (65, 150))
    settle(window)
    assert session.study.threat.models[0].slope_by_elevation[corner] == pytest.approx((65, 150), abs=3)
    assert session.study.threat.models[0].source.endswith("(edited)")
    assert [row[1][:3] for row in panels(window)["Outside this model"].content.rows] == ["G02"]
    session.undo()
    settle(window)
    assert session.study.threat.models == (proposed,)

    table = panels(window)["Points"].table_view.model()
    table.setData(table.index(0, 1), "300", Qt.ItemDataRole.EditRole)
    type_in(window, "max_speed_m_s", 900)
    type_in(window, "min_width_km", 4000)
    (edited,) = session.study.threat.models
    assert (edited.slope_by_elevation[0], edited.max_speed_m_s) == ((0, 300), 900)
    assert edited.min_width_km == proposed.min_width_km

    answers.files += [tmp_path / "regional.toml"] * 2
    press(window, "Save…")
    assert read_model(tmp_path / "regional.toml") == edited
    press(window, "Delete")
    assert not session.study.threat.models
    press(window, "Load…")
    press(window, "To screening")
    assert session.study.threat_model(session.study.screening.case.threat) == edited
