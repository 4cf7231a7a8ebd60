"""The user's day through the real workspaces."""

import shutil

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QLineEdit,
    QSlider,
    QTabWidget,
    QTextBrowser,
)

from ionodesk.charts.content import Facts
from ionodesk.charts.numbers import numbers
from ionodesk.study.steps.screening import active_step
from ionodesk.study.storage import read_study
from ionodesk.study.verification import verify_study
from ionodesk.ui.manual import show_manual
from ionodesk.ui.rail import WORKSPACES
from ionodesk.ui.widgets.forms import Form
from tests.ui.driving import layout_faults, panels, press, settle, type_in, visit


def worst_miev_m(window):
    """As the engine has it, once it is seen to be what the window shows."""
    session = window.session
    worst = session.value(active_step(session.study)).screening.largest("miev_m")
    visit(window, "screening", "Details", "What was screened")
    shown = [value for _, value in panels(window)["What was screened"].content.rows]
    assert f"{worst:.1f} m" in shown
    return worst


def test_from_opening_files_through_an_event_and_the_editor_to_a_changed_screening(
    window, answers, saved_demo
):
    answers.files.append(saved_demo.with_name("demo-data") / "storm")
    press(window, "Open a folder of RINEX…")
    events = panels(window)["Episodes"]
    events.table_view.selectRow(4)
    settle(window)
    event = window.session.selection.event
    assert event.satellite in events.content.rows[4]
    press(window, "To editor")
    assert window.session.study.front.slope_mm_km == pytest.approx(event.slope_mm_km, rel=1e-3)
    press(window, "Send to screening")
    assert window.rail.current == "screening"
    window.session.edit("screening.cases.0.service.range_errors", "table")
    window.session.edit("screening.cases.0.span.hours", 2)
    settle(window)
    measured_m, slope = worst_miev_m(window), window.session.study.front.slope_mm_km

    visit(window, "fronts")
    type_in(window, "slope_mm_km", 2 * slope)
    visit(window, "screening")
    # The table's errors are in proportion to the slope, and before inflation the usable subsets are the same.
    assert worst_miev_m(window) == pytest.approx(2 * measured_m)


def everything_shown(window):
    shown = {}
    for name in WORKSPACES:
        visit(window, name)
        assert not layout_faults(window), name
        for title, panel in panels(window).items():
            content = panel.content
            text = repr(content if isinstance(content, str | Facts) else list(numbers(content)[1]))
            shown[name, title] = text.replace(str(window.files.saved.path.parent), "")
            assert not panel.stale
    return shown


def test_the_demo_saves_moves_reopens_to_the_same_state_and_verifies(
    new_window, answers, saved_demo, tmp_path
):
    first, folder = new_window(), shutil.copytree(saved_demo.parent, tmp_path / "here")
    first.open_paths([folder / saved_demo.name])
    settle(first)
    for path, value in (("sbas.japan.days", 2), ("sbas.japan.hours", 1.0), ("front.speed_m_s", 90.0)):
        first.session.edit(path, value)
    before = everything_shown(first)
    first.files.save()
    settle(first)
    first.close()
    moved = folder.rename(tmp_path / "there") / saved_demo.name

    second = new_window()
    second.open_paths([moved])
    settle(second)
    after = everything_shown(second)
    assert [key for key in before if before[key] != after[key]] == []
    assert not second.isWindowModified()
    assert verify_study(read_study(moved).study).differences == ()


def every_tab(page):
    """Show each tab in turn, nested ones too."""
    yield
    for holder in page.findChildren(QTabWidget):
        outer = [
            each for each in page.findChildren(QTabWidget) if each is not holder and each.isAncestorOf(holder)
        ]
        for each in outer:
            each.setCurrentIndex(
                next(
                    i
                    for i in range(each.count())
                    if each.widget(i) is holder or each.widget(i).isAncestorOf(holder)
                )
            )
        for index in range(holder.count()):
            holder.setCurrentIndex(index)
            yield


@pytest.mark.parametrize("name", WORKSPACES)
def test_an_empty_workspace_fits_a_small_screen_says_what_to_do_and_suits_the_keyboard(
    window, name, monkeypatch
):
    monkeypatch.setattr(window.session, "run", lambda step: None)
    window.resize(1366, 740)
    visit(window, name)
    page = window.rail.pages[name]
    for _ in every_tab(page):
        settle(window)
        assert window.size().toTuple() == (1366, 740)
        for title, panel in panels(window).items():
            assert panel.content or title == "Front editor", title
    for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider, QAbstractItemView):
        for control in page.findChildren(kind):
            if type(control).__name__ not in (
                "QHeaderView",
                "QAbstractButton",
                "QListView",
            ) and not control.objectName().startswith("Scroll"):
                assert control.focusPolicy() & Qt.FocusPolicy.TabFocus, control
    assert all(field.statusTip() for form in page.findChildren(Form) for field in form.fields.values())


def test_the_manual_opens_offline_and_its_links_turn_pages(window):
    pages = show_manual(window).findChild(QTextBrowser)
    assert "not certified" in pages.toPlainText()
    pages.anchorClicked.emit(QUrl("studies.md"))
    assert "fingerprint" in pages.toPlainText()
