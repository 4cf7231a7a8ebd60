import numpy as np

from ionodesk.gbas.site import Site
from ionodesk.hours.timetable import day_and_night
from tests.gradients.synthetic import QUIET, write_archive
from tests.ui.driving import drag, panels, press, settle, visit


def test_cells_without_data_are_not_calm_and_the_windows_are_dragged_on_the_map(window, tmp_path):
    session = window.session
    session.add_paths([write_archive(tmp_path / "archive", QUIET[:1], start_h=10, hours=1)], "archive")
    settle(window)
    session.edit("screening.cases.0.site", Site(lat_deg=50, lon_deg=10))
    visit(window, "survey", "Hours")
    chart = panels(window)["By local hour"]
    shares = chart.content.plots[0].marks[0].values
    assert np.argwhere(np.isfinite(shares)).tolist() == [[2, 10], [2, 11]]  # March, from 10:40 local time.

    press(window, "Day and night")
    drag(chart, (18, 5.5), (19.3, 5.5))
    settle(window)
    assert session.study.screening.case.windows == day_and_night(19.25, 6)
    assert session.study.hours.keep_windows
    drag(chart, (21.94, 11.5), (22, 8.5))  # The season's last month, from December to September.
    settle(window)
    assert session.study.screening.case.windows[1].months == tuple(range(1, 10))
    session.undo()
    press(window, "One window")
    assert not session.study.screening.case.windows
