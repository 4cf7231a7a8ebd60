from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ionodesk import api
from ionodesk.simulation.network import Network, Station
from tests.delays import made

SPAN = {"satellite": "G05", "start": "2003-10-30T21:23:00", "end": "2003-10-30T21:41:00", "elevation_deg": 40}
BOUNDED = api.Episode(**SPAN, basis="drift", slope_mm_km=100, slope_mm_km_range=(80, 150), synthetic=True)
UNBOUNDED = api.Episode(
    **SPAN, basis="rate", slope_mm_km=60, slope_mm_km_range=(60, None), stations=("A", "B")
)


@pytest.fixture(scope="module")
def delays():
    """Two stations with different intervals, of which one is calibrated and not synthetic."""
    other = Station("SY02", 10.0, 100.0)
    fast = Network([other], made.START_S, 600, 15).delays(other)
    tracks = {name: replace(track, sigma_m=0 * track.time_s + 0.3) for name, track in fast.tracks.items()}
    slow = made.network(epochs=40).delays(made.SITE)
    raw = {name: replace(track, sigma_m=None) for name, track in slow.tracks.items()}
    return {
        "SY01": replace(slow, tracks=raw, synthetic=True),
        "SY02": replace(fast, tracks=tracks, synthetic=False),
    }


def test_the_table_and_the_dataset_hold_every_sample_and_nothing_else(delays):
    table, dataset = api.delays_to_dataframe(delays), api.delays_to_dataset(delays)
    assert table["time"].min() == pd.Timestamp("2020-03-01T22:00")
    for name, station in delays.items():
        for satellite, track in station.tracks.items():
            rows = table[(table["station"] == name) & (table["satellite"] == satellite)]
            cut = dataset.sel(station=name, satellite=satellite, time=rows["time"].to_numpy())
            for found in (rows, cut):
                np.testing.assert_array_equal(found["rate_mm_s"], track.rate_mm_s)
                vertical_m = track.delay_m / api.obliquity_factor(track.elevation_deg)
                np.testing.assert_array_equal(
                    found["vertical_delay_m"], vertical_m + (name == "SY01" and np.nan)
                )
                assert np.all(found["synthetic"] == (name == "SY01"))
    assert dataset["delay_m"].count() == len(table)
    assert [dataset[name].units for name in ("delay_m", "rate_mm_s", "ipp_east_m_s")] == ["m", "mm/s", "m/s"]
    assert "vertical_delay_m" not in api.delays_to_dataframe(delays["SY01"])


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_datasets_survive_netcdf(delays, tmp_path):
    for dataset in (api.delays_to_dataset(delays), api.episodes_to_dataset([BOUNDED, UNBOUNDED])):
        dataset.to_netcdf(tmp_path / "a.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "a.nc"), dataset)


def test_a_slope_without_an_upper_bound_is_the_largest_and_not_a_gap():
    table = api.episodes_to_dataframe([BOUNDED, UNBOUNDED])
    assert table["slope_mm_km_high"].tolist() == [150, np.inf]
    assert table["speed_m_s"].isna().all() and table["steepest_time"].isna().all()
    assert (table["end"] - table["start"]).max() == pd.Timedelta(minutes=18)
    assert table[["stations", "basis", "synthetic"]].to_numpy().tolist() == [
        ["", "drift", True],
        ["A B", "rate", False],
    ]
    assert api.episodes_to_dataset([BOUNDED])["slope_mm_km_high"].units == "mm/km"
    assert api.episodes_to_dataframe([api.Event(**SPAN)])["slope_mm_km_high"].isna().all()
    assert api.episodes_to_dataframe([]).dtypes.equals(table.dtypes)


def test_a_loss_of_lock_is_true_or_false():
    """The text "no" would count as true in a filter."""
    lost = UNBOUNDED.replace(lost_lock=True)
    assert api.episodes_to_dataframe([BOUNDED, lost])["lost_lock"].tolist() == [False, True]


def test_what_cannot_be_converted_is_refused(delays, monkeypatch):
    monkeypatch.setattr("ionodesk.api.tables._LARGEST_DATASET_BYTES", 1000)
    for convert, given, words in (
        (api.delays_to_dataset, delays, "one station at a time"),
        (api.delays_to_dataframe, {}, "no delays"),
        (api.delays_to_dataframe, [BOUNDED], "Give the result of"),
        (api.episodes_to_dataframe, delays, "Give the episodes"),
        (api.episodes_to_dataframe, None, "Give the episodes"),
    ):
        with pytest.raises(api.IonoDeskError, match=words):
            convert(given)
