from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import SettingError
from ionodesk.formats.files import read_navigation, read_observations
from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.formats.rinex_writer import observation_bytes, write_observations
from ionodesk.gnss.almanac import Almanac, standard_constellation
from ionodesk.gnss.time import from_iso

START_S = from_iso("2024-03-02T23:59:59.5")


def one_satellite(values, **more):
    count = len(values)
    flags = {"L1C": np.resize(np.uint8([0, 1, 4]), count)}
    system = SystemObservations(np.arange(count), np.full(count, 7), {"L1C": np.array(values)}, flags)
    times_s = START_S + 0.5 * np.arange(count)
    return Observations("TEST", "3.04", times_s, np.arange(count) == 2, {"G": system}, **more)


def test_values_are_written_as_printf_would():
    random = np.random.default_rng(1)
    values = (random.uniform(-1, 1, 2500) * 10.0 ** random.integers(-1, 10, 2500)).round(3) + 0.0
    lines = observation_bytes(one_satellite(values)).decode().splitlines()
    assert [line[3:17] for line in lines if line.startswith("G07")] == [f"{value:14.3f}" for value in values]


def test_times_flags_gaps_and_the_synthetic_mark_come_back(tmp_path):
    written = one_satellite([1.5, -2.25, 3.0, np.nan, 9_999_999_999.999], synthetic=True)
    write_observations(tmp_path / "a.rnx", written)
    read = read_observations(tmp_path / "a.rnx")
    assert read.synthetic
    assert np.array_equal(read.times_s, written.times_s)
    assert np.array_equal(read.breaks, written.breaks)
    values = read.systems["G"].values["L1C"]
    assert list(values[np.isfinite(values)]) == [1.5, -2.25, 3.0, 9_999_999_999.999]
    assert list(read.systems["G"].loss_of_lock["L1C"][:3]) == [0, 1, 4]


def test_a_value_that_does_not_fit_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(SettingError, match="L1C"):
        write_observations(tmp_path / "a.rnx", one_satellite([-1e9]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("pattern", ["highrate-1hz/GRAS*", "upc-1hz-pair-2010-077/UPC1*"])
def test_real_files_of_both_versions_come_back_value_for_value(data, tmp_path, pattern):
    first = read_observations(next((data / "real").glob(pattern)))
    write_observations(tmp_path / "a.rnx", first)
    second = read_observations(tmp_path / "a.rnx")
    assert not second.synthetic
    assert np.array_equal(first.times_s, second.times_s)
    assert first.glonass_channels == second.glonass_channels
    for letter, system in first.systems.items():
        assert np.array_equal(system.prn, second.systems[letter].prn)
        for before, after in zip(system.values.values(), second.systems[letter].values.values(), strict=True):
            assert np.array_equal(before, after, equal_nan=True)


def test_broadcast_records_reproduce_the_almanac_across_a_week_boundary(tmp_path):
    entry = replace(
        standard_constellation().entries["G05"], eccentricity=0.02, node_rate_rad_s=-8e-9, perigee_rad=1
    )
    almanac, times_s = Almanac({"G05": entry}), START_S + np.arange(-20_000, 20_000, 900.0)
    write_navigation(tmp_path / "n.rnx", almanac, times_s[0], times_s[-1])
    read_m = read_navigation(tmp_path / "n.rnx").positions_m("G05", times_s)
    assert np.abs(read_m - almanac.positions_m("G05", times_s)).max() < 0.01
