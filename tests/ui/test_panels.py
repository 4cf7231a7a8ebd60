"""Jobs, staleness, forms and the mouse, on small steps made for the purpose."""

import threading
import time

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QLabel, QPlainTextEdit

from ionodesk.charts.content import Column, Table
from ionodesk.charts.spec import TIME, Axis, Chart, Line, Plot, Points
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.study.step import Step
from ionodesk.threat.front import Front
from ionodesk.ui.widgets.fields import parse_number
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import row
from ionodesk.ui.widgets.live_panels import ResultPanel, StudyPanel
from tests.ui.driving import click, drag, field, pixel, press, settle, shown, type_in, until


def show(window, *widgets):
    window.rail.stack.setCurrentIndex(window.rail.stack.addWidget(row(*widgets)))


def slope_panel(window, compute=lambda study, run: study.front.slope_mm_km, **options):
    step = Step("slope", "Slope", compute, lambda study: study.front)
    panel = ResultPanel(
        window.session,
        "Slope",
        step,
        lambda value, study, _: Table("t", [Column("a"), Column("b")], [(value, study.front.slope_mm_km)]),
        **options,
    )
    show(window, panel, SettingsForm(window.session, Front, "front"))
    return panel


def endless(study, run):
    while True:
        run.progress(0.5, "For ever")
        time.sleep(0.005)


def test_a_result_follows_the_study_and_is_computed_off_the_windows_thread(window):
    threads = []
    panel = slope_panel(
        window, lambda study, run: threads.append(threading.current_thread()) or study.front.slope_mm_km
    )
    settle(window)
    type_in(window, "slope_mm_km", "412,5")
    assert (panel.content.rows, panel.stale) == ([(412.5, 412.5)], False)
    window.session.undo()
    settle(window)
    assert (panel.content.rows, field(window, "slope_mm_km").text()) == ([(300, 300)], "300")
    assert threading.main_thread() not in threads


def test_an_outdated_result_is_marked_stale_and_drawn_with_its_own_study(window):
    panel = slope_panel(window, auto=False)
    settle(window)
    assert "Press Run" in panel.content
    press(window, "Run")
    type_in(window, "slope_mm_km", 500)
    assert (panel.content.rows, panel.stale) == ([(300, 300)], True)
    assert any(each.text() == "STALE" and each.isVisible() for each in panel.findChildren(QLabel))
    press(window, "Run")
    assert (panel.content.rows, panel.stale) == ([(500, 500)], False)


def test_a_new_request_supersedes_the_one_that_is_running(window):
    panel = slope_panel(
        window, lambda study, run: endless(study, run) if study.front.slope_mm_km == 300 else 1.0
    )
    until(window.session.jobs.shown)
    type_in(window, "slope_mm_km", 500)
    assert panel.content.rows == [(1.0, 500)]


def test_cancel_stops_a_job_and_it_stays_stopped(window):
    panel = slope_panel(window, endless)
    until(lambda: shown(window, QAbstractButton, "Cancel"))
    press(window, "Cancel")
    assert panel.content.startswith("Cancelled")


def test_closing_during_a_job_ends_its_thread(window):
    slope_panel(window, endless)
    until(window.session.jobs.shown)
    assert window.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "job"]


def test_a_failed_job_gives_its_reason_and_leaves_the_rest_usable(window):
    def compute(study, run):
        if study.front.slope_mm_km == 300:
            raise InsufficientDataError("Too few stations.")
        return 1.0

    panel = slope_panel(window, compute)
    settle(window)
    assert panel.content == "Too few stations."
    assert "Too few stations." in window.messages.entries
    type_in(window, "slope_mm_km", 500)
    assert panel.content.rows == [(1.0, 500)]


def test_an_unexpected_error_shows_a_log_to_copy_and_the_study_survives(window):
    window.session.edit("title", "Mine")
    slope_panel(window, lambda study, run: 1 / 0)
    settle(window)
    assert "ZeroDivisionError" in window.findChild(QDialog, "fault").findChild(QPlainTextEdit).toPlainText()
    assert window.session.study.title == "Mine"
    window.faults.clear()


@pytest.mark.parametrize(
    ("typed", "reason"), [("-3", "the minimum is 0.1"), ("steep", "not a number"), ("1,200", "ambiguous")]
)
def test_a_refused_value_is_explained_and_the_form_shows_the_one_in_force(window, typed, reason):
    slope_panel(window)
    type_in(window, "slope_mm_km", typed)
    assert (window.session.study.front.slope_mm_km, field(window, "slope_mm_km").text()) == (300, "300")
    assert any(reason in each.text() and each.isVisible() for each in window.findChildren(QLabel))


def test_numbers_are_read_as_people_type_them():
    assert [parse_number(text) for text in (" 5e-6", "0,125", "−2,5", "1 200")] == [5e-6, 0.125, -2.5, 1200]
    with pytest.raises(SettingError):
        parse_number("nan")


def test_a_drag_is_one_step_of_undo_and_one_line_of_the_log(window):
    for slope in (310.0, 320.0, 330.0):
        window.session.edit("front.slope_mm_km", slope)
    assert [entry.text for entry in window.session.study.log] == [
        "Set Slope (front.slope_mm_km) to 330 mm/km."
    ]
    window.session.undo()
    assert window.session.study.front.slope_mm_km == 300
    window.session.redo()
    assert window.session.study.front.slope_mm_km == 330


@pytest.fixture
def curves(window):
    time_s = 1e9 + np.arange(1000.0)
    plots = [
        Plot(
            TIME,
            Axis("Delay", "m"),
            [Line(time_s, time_s - 1e9), Points([1e9 + 800], [200], keys=["handle"], draggable=True)],
        ),
        Plot(TIME, Axis("Rate", "mm/s"), [Line(time_s, np.ones(1000))]),
    ]
    panel = StudyPanel(window.session, "Curves", lambda *_: Chart("c", plots))
    show(window, panel)
    settle(window)
    return panel


def x_views(panel):
    return [np.subtract(place.area.view.x, 1e9) for place in panel.chart_view.placed]


def test_the_wheel_zooms_and_a_drag_pans_linked_time_axes_together(curves):
    at, before = QPointF(pixel(curves, 1e9 + 250, 600)), x_views(curves)[0]
    wheel = QWheelEvent(
        at,
        at,
        QPoint(),
        QPoint(0, 480),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(curves.chart_view.viewport(), wheel)
    upper, lower = x_views(curves)
    assert upper.tolist() == lower.tolist()
    assert np.ptp(upper) < 0.7 * np.ptp(before)
    assert pixel(curves, 1e9 + 250, 0).x() == pytest.approx(at.x(), abs=2)
    drag(curves, (1e9 + 400, 200), (1e9 + 300, 200))
    assert x_views(curves)[1] == pytest.approx(lower + 100, abs=3)


def test_clicks_spans_and_handles_report_in_the_plots_own_values(window, curves):
    spans, drops = [], []
    curves.spanned.connect(lambda plot, low, high: spans.append((low - 1e9, high - 1e9)))
    curves.dragged.connect(lambda pick, released: released and drops.append((pick.key, pick.y)))
    click(curves, 1e9 + 500, 900)
    drag(curves, (1e9 + 400, 900), (1e9 + 100, 900), modifiers=Qt.KeyboardModifier.ShiftModifier)
    drag(curves, (1e9 + 800, 200), (1e9 + 800, 500))
    assert window.session.selection.time_s - 1e9 == pytest.approx(500, abs=2)
    assert spans == [pytest.approx((100, 400), abs=2)]
    assert drops == [("handle", pytest.approx(500, abs=5))]


def test_a_sorted_table_reports_keys_and_keeps_missing_values_last(window):
    table = Table("t", [Column("Speed", "m/s")], [(9.0,), (None,), (100.0,), (20.0,)], keys="abcd")
    panel = StudyPanel(window.session, "Table", lambda *_: table)
    show(window, panel)
    settle(window)
    chosen = []
    panel.chosen.connect(chosen.append)
    panel.table_view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    for index in range(4):
        panel.table_view.selectRow(index)
    assert chosen == list("cdab")
