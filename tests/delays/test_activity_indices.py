from collections import defaultdict

import numpy as np
import pytest

from ionodesk.delays.indices import aatr_tecu_min, changes, roti_tecu_min
from ionodesk.gnss.shell import obliquity
from ionodesk.simulation.network import Network, Station

STATION = Station("SY01", 50.0, 179.5)  # Its pierce points cross the antimeridian.


def delays(interval_s):
    return Network((STATION,), 1_393_200_000.0, 7200, interval_s).delays(STATION)


def test_the_indices_agree_with_a_plain_loop():
    station = delays(30.0)
    gradients, by_hour, by_five = [], defaultdict(list), defaultdict(list)
    for name, track in sorted(station.tracks.items()):
        for at in np.flatnonzero(np.diff(track.arc) == 0) + 1:
            change_m = track.delay_m[at] - track.delay_m[at - 1]
            speed_m_s = np.hypot(
                track.ipp_east_m_s[at - 1 : at + 1], track.ipp_north_m_s[at - 1 : at + 1]
            ).mean()
            gradients.append(1e6 * change_m / (30 * speed_m_s))
            by_five[track.time_s[at] // 300, name].append(2 * change_m / 0.16237)
            by_hour[track.time_s[at] // 3600].append(
                2 * change_m / 0.16237 / obliquity(track.elevation_deg[at]) ** 2
            )
    found = changes(station)
    assert found.grad_rot_mm_km[np.isfinite(found.grad_rot_mm_km)] == pytest.approx(gradients, rel=0.01)
    aatr = [np.sqrt(np.mean(np.square(by_hour[hour]))) for hour in sorted(by_hour)]
    assert aatr_tecu_min(found)[1] == pytest.approx(aatr, rel=1e-4)
    roti = [np.std(by_five[key]) for key in sorted(by_five) if len(by_five[key]) >= 5]
    assert roti_tecu_min(found) == pytest.approx(roti, rel=1e-4)


def test_noise_at_one_hertz_does_not_pass_for_a_gradient():
    fast, slow = changes(delays(1.0)), changes(delays(30.0))
    assert len(fast.time_s) == pytest.approx(len(slow.time_s), rel=0.01)
    assert np.nanmax(np.abs(fast.grad_rot_mm_km)) < 20
    assert aatr_tecu_min(fast)[1] == pytest.approx(aatr_tecu_min(slow)[1], rel=0.05)
