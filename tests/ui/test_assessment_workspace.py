"""The guided assessment, the status page, the airport and the days, driven as a user does."""

import shutil
import threading

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QLineEdit

from ionodesk.charts.content import Table
from ionodesk.charts.spec import Chart
from ionodesk.study.parts.airport import RunwayEnd
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.ui.assessing import ASSESSING, AssessDialog
from ionodesk.ui.widgets import forms
from ionodesk.ui.workspaces.assessment.airport import AirportPage
from tests.study.campaigns import FIRST, SECOND
from tests.ui.driving import field, panels, press, settle, shown, type_in, visit


def choose_row(window, title, wanted):
    panel = panels(window)[title]
    row = next(at for at, key in enumerate(panel.content.keys) if wanted in str(getattr(key, "label", key)))
    panel.table_view.selectRow(row)
    settle(window)
    return panel.content.keys[row]


def stages(window):
    visit(window, "assessment", "Stages")
    return {row[0]: row[1] for row in panels(window)["Stages"].content.rows}


def episode_on_show(window):
    return " ".join(each.content.title for each in panels(window).values() if isinstance(each.content, Chart))


def test_two_storm_days_are_judged_saved_and_the_first_is_opened_again(new_window, answers, assessed):
    window, folder = new_window(), assessed.parent / "data"
    visit(window, "fronts", "Days")
    judged = {}
    for day in (FIRST, SECOND):
        visit(window, "fronts", "Days")
        answers.files.append(folder / day)
        press(window, "Add a folder…")
        judged[day] = choose_row(window, "Episodes, the steepest first", day)
        press(window, "Open the evidence")
        assert judged[day].label in episode_on_show(window)
        press(window, "Accept")
    answers.files.append(path := assessed.with_name("two.ionodesk"))
    window.files.save()
    settle(window)
    window.close()

    window = new_window()
    window.open_paths([path])
    settle(window)
    visit(window, "fronts", "Days")
    days = panels(window)["Days"].content.rows
    assert [(row[0], row[2]) for row in days] == [(f"{FIRST} (on show)", 1), (SECOND, 1)]
    visit(window, "fronts", "Catalogue")
    assert [row[-2] for row in panels(window)["Catalogue"].content.rows] == ["accepted"] * 2
    choose_row(window, "Catalogue", SECOND)
    press(window, "Open the evidence")
    assert judged[SECOND].label in episode_on_show(window)
    assert not window.files.modified  # The day on show is only a selection.
    in_memory = window.session.results.latest(DELAYS).value.summaries.values()
    assert {str(day.date) for station in in_memory for day in station.days} == {SECOND}

    visit(window, "fronts", "Days")
    choose_row(window, "Days", FIRST)
    press(window, "Remove")
    visit(window, "fronts", "Catalogue")
    assert [row[-2] for row in panels(window)["Catalogue"].content.rows] == ["not verifiable", "accepted"]


def test_the_next_step_leads_from_a_draft_through_the_review_and_the_waivers(window, answers, assessed):
    window.open_paths([assessed])
    settle(window)
    press(window, "Review the episodes")
    first = panels(window)["Waiting for a decision"].content
    assert first.rows[0][2] and first.keys[0].label in episode_on_show(window)
    (note,) = (each for each in window.findChildren(QLineEdit) if each.isVisible())
    QTest.keyClicks(note, "Seen by all.")
    while isinstance(table := panels(window)["Waiting for a decision"].content, Table) and table.rows[0][2]:
        QTest.keyClick(note, Qt.Key.Key_Return)
        settle(window)
    judged = window.session.study.fronts.verdicts
    assert (judged[0].event, judged[0].note, judged[1].note) == (first.keys[0], "Seen by all.", "")
    answers.texts += ["", "All lie inside."]
    press(window, "Accept the rest…")
    assert window.session.study.fronts.verdicts == judged  # It needs a note.
    press(window, "Accept the rest…")
    assert not window.session.value(REVIEW).unreviewed and window.session.study.fronts.verdicts[-1].in_bulk

    visit(window, "assessment", "Answer")
    press(window, "Bring up to date")
    choose_row(window, "What stands in the way", "synthetic")
    press(window, "Waive…")
    assert not window.session.study.evidence.waivers
    answers.texts.append("Only a trial.")
    choose_row(window, "What stands in the way", "thin-evidence")
    press(window, "Waive…")
    assert "Only a trial." in window.session.study.log[-1].text
    assert panels(window)["What stands in the way"].content.rows[-1][0] == "Waived"
    visit(window, "assessment", "Evidence")
    assert isinstance(panels(window)["Calendar"].content, Chart)


def test_the_start_page_refuses_bad_answers_and_keeps_what_was_done(window, answers, assessed, tmp_path):
    (folder := tmp_path / "no orbits").mkdir()
    for path in (assessed.parent / "data" / FIRST).iterdir():
        if b"OBSERVATION DATA" in path.read_bytes()[:80]:
            shutil.copy(path, folder)
    press(window, "Assess an airport…")
    dialog = window.findChild(AssessDialog)
    for editor, text, advice in (
        (dialog.folder, "", "Choose a folder"),
        (dialog.folder, str(folder), "Enter the ICAO code"),
        (dialog.icao, "FRA", "give EDDF"),
    ):
        editor.setText(text)
        press(window, "Assess")
        assert advice in dialog.refusal.text()
    dialog.icao.setText("EDDF")
    press(window, "Assess")
    assert "Add navigation or SP3 files" in answers.asked[-1]
    assert window.session.study.airport.icao == "EDDF" and len(window.session.study.inputs.archive) == 4
    assert stages(window)["Survey"] == "not run"


def test_no_answer_is_shown_during_the_first_run(window, qtbot):
    go_on = threading.Event()
    window.session.work(ASSESSING, lambda _: go_on.wait(20))
    window.session.go_to("assessment", "Answer")
    qtbot.waitUntil(lambda: bool(shown(window, QLabel, "The assessment is running")))
    assert "The answer so far" not in panels(window)
    go_on.set()
    settle(window)
    assert "The answer so far" in panels(window)


def test_the_status_page_runs_the_assessment_and_follows_an_edit(window, assessed, assessed_once):
    window.open_paths([assessed])
    settle(window)
    assert window.rail.current == "assessment"
    assert stages(window)["Review"] == "to do"
    press(window, "Run the whole assessment…")
    press(window, "Assess")
    found = window.session.value(REVIEW)
    assert [row.name for row in found.rows] == [each["id"] for each in assessed_once[1]["episodes"]]
    assert stages(window)["Conclusion"] == "to do"
    window.session.edit("airport.gbas.gad", "B")
    assert stages(window)["Screening: Case 1"] == "stale"
    press(window, "Bring up to date")
    assert stages(window)["Screening: Case 1"] != "stale"
    choose_row(window, "Stages", "name='Review'")
    press(window, "Go to this stage")
    assert "Waiting for a decision" in panels(window)

    visit(window, "assessment", "Airport")
    assert not shown(window, QLabel, "The nearest station")
    type_in(window, "lat_deg", 45)
    assert shown(window, QLabel, "The nearest station")


def test_the_airport_is_set_once_and_an_override_is_shown(window, answers, data, monkeypatch):
    monkeypatch.setattr(window.session, "run", lambda step: None)
    visit(window, "assessment", "Airport")
    window.findChild(AirportPage).icao.setText("krno")
    press(window, "Find")
    answers.files.append(data / "airports" / "runways.csv.gz")
    press(window, "Load the table…")
    ends = panels(window)["Runway ends"]
    assert [row[0] for row in ends.content.rows] == ["08", "26", "17L", "35R", "17R", "35L"]
    ends.table_view.selectRow(0)
    press(window, "Serve or not")
    monkeypatch.setattr(forms, "ask_settings", lambda *_: RunwayEnd(heading_deg=45))
    press(window, "Add…")
    assert window.session.study.airport.headings_deg == (270, 180, 360, 45)

    visit(window, "approach", "Sky")
    assert field(window, "lat_deg").text().startswith("39.499") and shown(window, QLabel, "At KRNO")
    visit(window, "screening", "Station")
    type_in(window, "mask_deg", 10)
    assert shown(window, QLabel, "This overrides the airport: Elevation mask.")
    press(window, "Use the airport's")
    assert window.session.study.screening.case.site.mask_deg == 5
