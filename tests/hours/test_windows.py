from datetime import date, datetime

import numpy as np
import pytest

from ionodesk.errors import SettingError
from ionodesk.gnss.shell import pierce_point_deg
from ionodesk.gnss.time import gps_seconds
from ionodesk.hours.local_time import sight_reach_h
from ionodesk.hours.proposal import Nights, WindowSettings, propose_night
from ionodesk.hours.timetable import day_and_night, with_edge_moved, with_season
from ionodesk.hours.windows import ALL_MONTHS, Window, cell_of, check_timetable, months_text
from ionodesk.simulation.bubble_nights import BubbleNights
from tests.hours.years import every, nights_of

SEASON = (1, 2, 3, 9, 10, 11, 12)
RIO = BubbleNights(-22.8, -43.2, SEASON, share_of_nights=0.9)
MARGIN_S = 3600 * sight_reach_h(RIO.lat_deg, 5) + 600


def at(*moment):
    return gps_seconds(datetime(*moment))


@pytest.fixture(scope="module")
def year():
    return nights_of(RIO, every(13))


def proposed(activities, episodes=()):
    return propose_night(Nights(activities, episodes), MARGIN_S, WindowSettings())


@pytest.mark.parametrize("lat_deg", [0, -23, 50])
def test_the_reach_of_a_line_of_sight_is_that_of_the_farthest_pierce_point(lat_deg):
    lon_deg = pierce_point_deg(lat_deg, 0, 5, np.arange(0, 180, 0.1))[1]
    assert sight_reach_h(lat_deg, 5) == pytest.approx(lon_deg.max() / 15, abs=1e-4)


def test_a_window_may_pass_midnight_and_keeps_to_its_months():
    night = Window(from_h=18.75, to_h=3, months=SEASON)
    assert night.text == "from 18:45 to 03:00, from September to March"
    assert night.meets(at(2024, 3, 31, 23), at(2024, 3, 31, 23))
    assert not night.meets(at(2024, 4, 1, 0), at(2024, 4, 1, 23))
    assert not night.meets(at(2024, 1, 1, 3), at(2024, 1, 1, 18, 44))
    assert night.meets(at(2024, 1, 1, 3), at(2024, 1, 1, 18, 45))
    assert night.share_of_year == pytest.approx(8.25 / 24 * 212 / 365)
    assert months_text((3, 4, 9)) == "in March to April and September"


def test_a_timetable_covers_every_moment_once_however_it_is_edited():
    windows = with_season(with_edge_moved(day_and_night(19, 3, SEASON), 19, 18.2), (12, 1))
    assert [(w.from_h, w.to_h, len(w.months)) for w in windows] == [
        (3, 18.25, 12),
        (18.25, 3, 2),
        (18.25, 3, 10),
    ]
    assert sum(window.share_of_year for window in windows) == pytest.approx(1)
    assert len(with_season(windows, ALL_MONTHS)) == 2
    with pytest.raises(SettingError, match="no window holds 00:00 in February"):
        check_timetable(windows[:2])
    with pytest.raises(SettingError, match="overlap at 00:00 in January"):
        check_timetable([*windows, Window()])


def test_a_simulated_year_gives_its_season_and_holds_every_bubble(year):
    activities, seen_s = year
    night = proposed(activities)
    window = day_and_night(night.from_h, night.to_h, night.months)[1]
    assert night.months == SEASON
    assert window.cells[cell_of(seen_s)].all()
    # The bubbles exist for six hours, and the lowest lines of sight reach them for two more.
    assert 8 <= window.length_h <= 9


def test_two_nights_keep_the_whole_night_and_every_month(year):
    night = proposed([each for each in year[0] if each.date < date(2023, 1, 20)])
    assert (night.from_h, night.to_h, night.months, night.measured_hours) == (18, 6, ALL_MONTHS, False)


def test_a_month_without_data_is_not_taken_as_calm(year):
    assert 6 in proposed([each for each in year[0] if each.date.month != 6]).months


def test_an_episode_widens_the_night_only_if_it_lies_in_the_dark(year):
    usual = proposed(year[0])
    assert proposed(year[0], [(at(2023, 6, 5, 12), at(2023, 6, 5, 13))]) == usual
    late = proposed(year[0], [(at(2023, 4, 5, 4), at(2023, 4, 5, 6, 10))])
    assert late.to_h == 7.5
    assert 4 in late.months
