"""Remembered positions are those of the source, to the last bit, whoever asked before."""

import numpy as np
import pytest

from ionodesk.formats.files import read_navigation
from ionodesk.gnss.shared_orbits import SharedOrbits
from ionodesk.gnss.time import DAY_S


@pytest.mark.parametrize("satellite", ["G05", "R03", "E11", "C05", "C21", "G99"])
def test_positions_do_not_depend_on_what_was_asked_before(data, satellite):
    source = read_navigation(data / "formats/nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
    remembered, draw = SharedOrbits(source), np.random.default_rng(3)
    start_s = np.median(source.reference_times_s) // DAY_S * DAY_S
    for count, slots, late_s in [
        (1, 2881, 0),
        (900, 2881, 0),
        (900, 2881, 0),
        (50, 2881, 0.001),
        (50, 5000, 0),
    ]:
        times_s = start_s + 30.0 * np.sort(draw.choice(slots, count, replace=False)) + late_s
        found_m = remembered.positions_m(satellite, times_s)
        np.testing.assert_array_equal(found_m, source.positions_m(satellite, times_s))
        found_m[:] = 0  # A caller may write to what it gets.
