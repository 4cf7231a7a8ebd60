"""What the independent check lets an aircraft hold just after a change, on a small table."""

import numpy as np
import pytest

from ionodesk.gbas.service.check_changeover import DRAW, draw_old_values, held_p, not_yet_used
from ionodesk.gbas.service.schedule_file import read_schedule
from ionodesk.gbas.service.settings import Service
from ionodesk.gbas.sigmas import GbasSettings

# The start in seconds, sigma_vig, and P of each satellite in 1e-4. Each period lasts 10 s.
PERIODS = (0, 5, (1, 9)), (10, 4, (4, 3)), (20, 9, (5, 6, 7)), (40, 7, (8, 8, 8, 8))


@pytest.fixture
def schedule(tmp_path):
    rows = [
        f"2020-01-01T00:00:{start:02},2020-01-01T00:00:{start + 10},G0{number},{vig},0.2,{p / 1e4}"
        for start, vig, own in PERIODS
        for number, p in enumerate(own, 1)
    ]
    (path := tmp_path / "sent.csv").write_text(
        "\n".join(["time,valid_until,satellite,sigma_vig_mm_km,sigma_pr_gnd_m,p_value", *rows]), "utf-8"
    )
    return read_schedule(path, GbasSettings(), 10)


def drawn(schedule, period, after_s, **service):
    draws = np.zeros(200, DRAW)
    draws["period"], draws["time_s"] = period, schedule.starts_s[period] + after_s
    draw_old_values(np.random.default_rng(0), schedule, draws, Service(**service))
    return draws


@pytest.mark.parametrize(
    ("period", "after_s", "service", "held_mm_km"),
    [(2, 6, {"changeover_s": 5}, {9}), (2, 4, {"changeover_s": 5}, {9, 4}), (2, 4, {}, {9, 4, 5}),
     (0, 1, {}, {5, 4, 7}), (3, 1, {"changeover_s": 5}, {7, 9}),
     (3, 1, {"changeover_s": 5, "other_sigma_vig_mm_km": (20,)}, {7, 9, 20}),
     (3, 6, {"changeover_s": 5, "other_sigma_vig_mm_km": (20,)}, {7}),
     (2, 1, {"changeover_s": 5, "other_sigma_vig_mm_km": (20,)}, {9, 4})],
)  # fmt: skip
def test_an_aircraft_holds_each_sigma_vig_of_the_changeover_time(
    schedule, period, after_s, service, held_mm_km
):
    draws = drawn(schedule, period, after_s, **service)
    older_mm_km, own_mm_km = (
        draws["older_sigma_vig_mm_km"],
        schedule.sigma_vig_mm_km[period - draws["shared_lag"]],
    )
    held = np.where(older_mm_km > 0, older_mm_km, own_mm_km)
    assert set(held) == held_mm_km and (draws["shared_lag"] <= period).all()
    assert len(held_mm_km) == 1 or np.mean(held == schedule.sigma_vig_mm_km[period]) < 0.5


@pytest.mark.parametrize(
    ("period", "after_s", "changeover_s", "p_value"),
    [(2, 6, 5, [5, 6, 7]), (2, 4, 5, [4, 3, 1]), (2, 4, 20, [1, 3, 1]), (0, 1, 5, [1, 1]), (1, 1, 5, [1, 3])],
)
def test_it_holds_the_smallest_p_of_that_time(schedule, period, after_s, changeover_s, p_value):
    settled, changing = (
        drawn(schedule, period, 9, changeover_s=0),
        drawn(schedule, period, after_s, changeover_s=changeover_s),
    )
    slots = np.tile(np.arange(len(p_value)), (2, 1))
    held = 1e4 * held_p(schedule, np.concatenate([settled[:1], changing[:1]]), slots)
    assert held == pytest.approx(np.array([PERIODS[period][2], p_value]))


@pytest.mark.parametrize(
    ("period", "after_s", "changeover_s", "waiting"),
    [(2, 6, 5, []), (2, 4, 5, [2]), (3, 1, 5, []), (3, 1, 15, [3]), (3, 1, 25, [2, 3])],
)
def test_some_aircraft_do_not_use_a_new_satellite_yet(schedule, period, after_s, changeover_s, waiting):
    unused = not_yet_used(schedule, drawn(schedule, period, after_s, changeover_s=changeover_s), changeover_s)
    shares = unused[:, : len(PERIODS[period][2])].mean(axis=0)
    assert np.flatnonzero(shares).tolist() == waiting and shares[waiting] == pytest.approx(0.5, abs=0.15)
