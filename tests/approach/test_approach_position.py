"""The position domain, against a plain sum over satellites on a fine grid."""

import numpy as np
import pytest

from ionodesk.approach.crossing import HORIZON_M, Geometry, sky_map
from ionodesk.approach.detection import CASES, STAND_IN
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.approach.flight import fly
from ionodesk.approach.position import sweep_position
from ionodesk.approach.sweep import SweepSettings
from ionodesk.gnss.shell import obliquity
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front
from ionodesk.threat.model import model_of_front

BASELINE = Front(slope_mm_km=316, width_km=19, speed_m_s=110, direction_deg=180, elevation_deg=90)


def sky(time_s, elevations, azimuths, s_vert):
    names = [f"G{prn:02d}" for prn in range(1, len(elevations) + 1)]
    return Geometry(
        time_s, names, *(np.array(values, dtype=float) for values in (elevations, azimuths, s_vert))
    )


# All due north or south, where a pierce point's distance is its Earth angle times the shell's radius.
SKIES = [
    sky(0, [80, 78, 20, 35], [0, 0, 180, 0], [-1.5, -1.1, 1.2, 1.4]),
    sky(600, [60, 12, 50], [180, 0, 0], [-2, 0.9, 1.1]),
]


def plain_errors_m(geometry, slants, width_km, speed_m_s, case, step_m=100.0):
    """For a front that goes south."""
    elevation = np.radians(geometry.elevation_deg)
    angle = np.pi / 2 - elevation - np.arcsin(6378.1363 / 6728.1363 * np.cos(elevation))
    encounter, total_m = Encounter(Approach(), width_km, speed_m_s, 0), 0
    for south_m, slope, s_vert in zip(
        -6_728_136.3 * angle * np.cos(np.radians(geometry.azimuth_deg)), slants, geometry.s_vert, strict=True
    ):
        edge_m = np.arange(-HORIZON_M, HORIZON_M, step_m) - south_m
        low_m, high_m = encounter.undetected_m(slope, case, STAND_IN)
        total_m = total_m + s_vert * encounter.error_m(slope, edge_m) * (
            (edge_m >= low_m) & (edge_m <= high_m)
        )
    return np.abs(total_m)


def test_a_lone_satellite_gives_s_vert_times_its_slant_range_error():
    found = sky_map(BASELINE, [sky(0, [30], [77], [-2])], Approach())
    slant = fly(BASELINE.replace(slope_mm_km=316 * float(obliquity(30))))
    for case in CASES:
        assert found.worst[case].error_m == pytest.approx(2 * slant.worst[case].error_m)
        assert found.error_m[case].max() == pytest.approx(found.worst[case].error_m)


@pytest.mark.parametrize("front", [BASELINE, BASELINE.replace(slope_mm_km=60, width_km=150, speed_m_s=90)])
def test_satellites_under_one_front_add_up(front):
    found = sky_map(front, SKIES, Approach())
    for case in CASES:
        plain_m = [
            plain_errors_m(
                each, front.slope_mm_km * obliquity(each.elevation_deg), front.width_km, front.speed_m_s, case
            ).max()
            for each in SKIES
        ]
        assert max(plain_m) - 0.005 < found.worst[case].error_m < max(plain_m) + 0.06


def test_the_exceedance_of_one_front_is_the_share_of_its_positions():
    found = sweep_position(model_of_front(BASELINE), SKIES, Approach())
    plain_m = np.array(
        [plain_errors_m(each, [316] * len(each.s_vert), 19, 110, "none", 5000.0) for each in SKIES]
    )
    for level_m in (0, 1, 5):
        assert found.exceedance["none"][10 * level_m] == pytest.approx(np.mean(plain_m >= level_m))


def test_no_random_front_of_the_model_beats_the_sweep():
    found = sweep_position(BUILTIN_MODELS["laas-2003"], SKIES, Approach(), SweepSettings(speed_step_m_s=1000))
    random = np.random.default_rng(5)
    for _ in range(20):
        width_km, speed_m_s = 15 * np.exp(random.uniform(0, 1.2)), 150 * random.random() ** 2
        slope = min(400, 10_000 / width_km, random.uniform(100, 600))
        for case in CASES:
            for each in SKIES:
                plain_m = plain_errors_m(
                    each, slope * obliquity(each.elevation_deg), width_km, speed_m_s, case, 1000.0
                )
                assert plain_m.max() < 1.01 * found.worst[case].error_m
    assert np.all(np.diff(found.exceedance["both"]) <= 0)
