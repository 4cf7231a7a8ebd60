"""What users take for granted: typing is not lost, undo works from a field, the focus stays where it is."""

import shutil

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QInputDialog, QPushButton

from ionodesk.charts.content import Column, Table
from ionodesk.gbas.site import MaskSector
from ionodesk.locations import manual_dir
from ionodesk.study.registry import with_results
from ionodesk.study.storage import read_study
from ionodesk.ui.manual import Pages, show_manual
from ionodesk.ui.rail import WORKSPACES
from ionodesk.ui.widgets import dialogs, forms
from ionodesk.ui.widgets.table_view import TableView
from tests.ui.driving import field, panels, press, settle, visit

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def title(window):
    """The title field, with the focus, in a window that takes shortcuts."""
    visit(window, "report")
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    field(window, "title").setFocus()
    return field(window, "title")


def test_saving_takes_in_what_is_half_typed(window, title, answers, tmp_path):
    answers.files.append(tmp_path / "a.ionodesk")
    QTest.keyClicks(title, "Not yet entered")
    window.files.save()
    settle(window)
    assert read_study(tmp_path / "a.ionodesk").study.title == "Not yet entered"


def test_closing_asks_about_what_is_half_typed(window, title, answers):
    QTest.keyClicks(title, "Not yet entered")
    assert not window.close()
    assert "Save the changes" in answers.asked[0]


def test_undo_reaches_the_study_from_a_field_and_escape_gives_typing_up(window, title):
    QTest.keyClicks(title, "First")
    QTest.keyClick(title, Qt.Key.Key_Return)
    QTest.keyClicks(title, "xyz")
    QTest.keyClick(title, Qt.Key.Key_Escape)
    assert title.text() == window.session.study.title == "First"
    QTest.keyClick(title, Qt.Key.Key_Z, CONTROL)
    assert title.text() == window.session.study.title == ""


def test_a_panel_keeps_the_focus_when_its_run_button_goes(window, title, saved_demo):
    window.open_paths([saved_demo])
    settle(window)
    visit(window, "network", "Simulator")
    panel = panels(window)["Truth and estimate"]
    run = next(each for each in panel.findChildren(QPushButton) if each.text() == "Run")
    run.setFocus()
    press(window, "Run")
    assert QApplication.focusWidget() is panel.table_view


def test_recovered_work_is_named_and_saves_to_its_own_file(new_window, answers, tmp_path):
    first, path = new_window(), tmp_path / "storm.ionodesk"
    answers.files.append(path)
    first.files.save()
    settle(first)
    first.session.edit("title", "Hours of work")
    first.autosave.write()
    settle(first)
    for suffix in (".ionodesk", ".origin"):
        shutil.copy(left := first.autosave.path.with_suffix(suffix), left.with_stem("crashed"))
    second = new_window()
    answers.choices.append("Recover")
    second.autosave.offer_recovery()
    settle(second)
    second.files.save()
    settle(second)
    assert "work on storm" in answers.asked[0]
    assert read_study(path).study.title == "Hours of work"


def test_a_result_that_was_only_looked_at_can_be_left_out(window):
    visit(window, "approach")
    visit(window, "report", "Results")
    assert with_results(window.session.study, window.session.results).results
    panels(window)["Results"].table_view.selectAll()
    press(window, "Remove")
    assert not with_results(window.session.study, window.session.results).results


def test_a_note_can_be_given_from_the_table_of_events(window, saved_demo, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("磁気嵐", True))
    window.open_paths([saved_demo])
    settle(window)
    visit(window, "fronts")
    press(window, "Note…")
    assert [each.note for each in window.session.study.fronts.verdicts].count("磁気嵐") == 1


def test_a_rare_wide_cell_fits_and_sorting_keeps_the_choice(qtbot):
    qtbot.addWidget(view := TableView())
    rows = [["accepted" * (row == 301), 123456.0 if row == 77 else 1.0, 0] for row in range(400)]
    view.show_table(Table("", [Column("V"), Column("x", format=".1f"), Column("y")], rows))
    assert view.columnWidth(0) > view.fontMetrics().horizontalAdvance("accepted") + 8
    assert view.columnWidth(1) > view.fontMetrics().horizontalAdvance("123456.0") + 8
    view.selectRow(77)
    view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    assert (view.chosen_keys(), view.currentIndex().row()) == ([77], 0)


def test_a_proposed_file_name_keeps_its_script(window, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda parent, title, name, kinds: (name, ""))
    assert dialogs.ask_save(window, "", "พายุ: 1/2.pdf").name == "พายุ- 1-2.pdf"


def test_every_workspace_has_a_page_and_links_reach_their_headings(window):
    for workspace in WORKSPACES:
        pages = show_manual(window, workspace).findChild(Pages)
        assert pages.source().fileName() not in ("", "index.md")
    assert len(window.findChildren(Pages)) == 1
    last = (manual_dir() / "validation.md").read_text(encoding="utf-8").split("\n## ")[-1].split("\n")[0]
    pages.follow(QUrl("validation.md#" + last.lower().replace(" ", "-")))
    assert pages.verticalScrollBar().value() > 0


def test_enter_on_a_bad_value_does_not_close_a_dialog_with_the_old_one(window, monkeypatch):
    def type_twice(dialog):
        dialog.show()
        editor = dialog.findChild(forms.Form).fields["elevation_deg"]
        for text, stays in (("200", True), ("20", False)):
            editor.selectAll()
            QTest.keyClicks(editor, text)
            QTest.keyClick(editor, Qt.Key.Key_Return)
            assert dialog.isVisible() == stays
        return dialog.result()

    monkeypatch.setattr(QDialog, "exec", type_twice)
    assert forms.ask_settings(window, "Mask", MaskSector()).elevation_deg == 20
