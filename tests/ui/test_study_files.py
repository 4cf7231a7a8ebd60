"""Saving, closing, recovering and relinking in the window."""

import shutil

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLabel

from ionodesk.study.storage import read_study
from ionodesk.ui.study_files import recent_studies
from tests.ui.driving import panels, press, settle, shown, visit


def save_as(window, answers, path):
    answers.files.append(path)
    window.files.save_as()
    settle(window)


def drop(window, path):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(path)])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            dropped,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    settle(window)


def test_the_modified_mark_follows_edits_saves_and_undo(window, answers, tmp_path):
    window.session.edit("title", "Bremen")
    assert window.isWindowModified()
    save_as(window, answers, tmp_path / "bremen")
    assert not window.isWindowModified()
    assert recent_studies() == [tmp_path / "bremen.ionodesk"]
    window.session.edit("author", "A")
    assert window.isWindowModified()
    window.session.undo()
    assert not window.isWindowModified()


@pytest.mark.parametrize(
    ("answer", "closed", "title"), [("", False, ""), ("Discard", True, ""), ("Save", True, "New")]
)
def test_closing_asks_about_unsaved_changes(window, answers, tmp_path, answer, closed, title):
    save_as(window, answers, tmp_path / "s.ionodesk")
    window.session.edit("title", "New")
    answers.choices.append(answer)
    window.close()
    settle(window)
    assert (not window.isVisible(), read_study(tmp_path / "s.ionodesk").study.title) == (closed, title)


def test_a_save_that_fails_keeps_the_window_open_and_the_work(window, answers, tmp_path):
    window.session.edit("title", "New")
    answers.choices.append("Save")
    answers.files.append(tmp_path / "gone" / "s.ionodesk")
    window.close()
    settle(window)
    assert "cannot be written" in answers.asked[-1]
    assert window.isVisible()
    assert window.isWindowModified()


def test_two_windows_do_not_overwrite_each_other_in_silence(new_window, answers, tmp_path):
    first, second, path = new_window(), new_window(), tmp_path / "s.ionodesk"
    save_as(first, answers, path)
    drop(second, path)
    for window, title in ((first, "First"), (second, "Second")):
        window.session.edit("title", title)
        window.files.save()
        settle(window)
    assert "changed by another window" in answers.asked[-1]
    assert read_study(path).study.title == "First"
    answers.choices.append("Overwrite")
    second.files.save()
    settle(second)
    assert read_study(path).study.title == "Second"


def test_autosave_offers_work_back_after_a_crash_but_not_that_of_a_live_window(new_window, answers):
    first, second = new_window(), new_window()
    first.session.edit("title", "Hours of work")
    first.autosave.write()
    settle(first)
    second.autosave.offer_recovery()
    assert not answers.asked
    # What a crash leaves: the copy, and no process that holds its lock.
    shutil.copy(first.autosave.path, first.autosave.path.with_stem("crashed"))
    answers.choices.append("Recover")
    second.autosave.offer_recovery()
    settle(second)
    assert (second.session.study.title, second.isWindowModified()) == ("Hours of work", True)
    first.close_now()
    assert list(first.autosave.path.parent.glob("*.ionodesk")) == [second.autosave.path]


@pytest.fixture
def opened(window, saved_demo, tmp_path):
    """A private copy of the demo, not yet in the window."""
    return shutil.copytree(saved_demo.parent, tmp_path / "copy") / saved_demo.name


def test_with_its_data_gone_a_study_opens_shows_its_results_and_relinks(window, answers, opened, tmp_path):
    shutil.move(opened.with_name("demo-data"), tmp_path / "new place")
    drop(window, opened)
    visit(window, "fronts")
    assert "Relink" in panels(window)["Episodes"].content
    saved = opened.read_bytes()
    window.files.save()
    visit(window, "report", "Results")
    assert opened.read_bytes() == saved
    assert {row[1] for row in panels(window)["Results"].content.rows} == {"current"}
    assert panels(window)["Saved results"].content.rows
    answers.files.append(tmp_path)
    press(window, "Relink…")
    assert not window.files.missing
    press(window, "Verify")
    assert shown(window, QLabel, "Verified:")
    assert all(file.path.exists() for file in window.session.study.inputs)


def test_a_changed_input_makes_its_results_stale_and_reprocessing_keeps_the_verdicts(window, opened):
    from ionodesk.study.steps.fronts import CATALOGUE

    changed = next(opened.with_name("demo-data").glob("storm/SY06*"))
    text = changed.read_text()
    changed.write_text(text[: text.rindex("\n>") + 1])
    visit(window, "report", "Results")
    drop(window, opened)
    states = {row[0]: row[1] for row in panels(window)["Results"].content.rows}
    assert {"stale", "current"} == set(states.values())
    assert "changed inputs" in window.session.study.log[-1].text
    press(window, "Recompute stale")
    assert {row[1] for row in panels(window)["Results"].content.rows} == {"current"}
    window.session.run(CATALOGUE)
    settle(window)
    notes = [event.note for event in window.session.value(CATALOGUE)]
    assert notes == [verdict.note for verdict in read_study(opened).study.fronts.verdicts]
