import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.gnss.frames import ecef_m, geodetic
from ionodesk.gnss.shell import obliquity, pierce_point_deg, shell_offset_m, shell_point_deg
from ionodesk.gnss.time import from_iso, to_iso

latitudes = st.floats(-90, 90)
longitudes = st.floats(-180, 180)


def test_known_points_of_the_ellipsoid():
    assert ecef_m(0, 90) == pytest.approx([0, 6378137, 0], abs=1e-6)
    assert ecef_m(90, 0, 100) == pytest.approx([0, 0, 6356852.3142], abs=1e-3)


@given(latitudes, longitudes, st.floats(-500, 400_000))
def test_geodetic_inverts_ecef(lat, lon, height):
    position = ecef_m(lat, lon, height)
    assert ecef_m(*geodetic(position)) == pytest.approx(position, abs=1e-4)


def test_pierce_points_and_obliquity_match_maast(data):
    rows = np.genfromtxt(data / "reference/maast_user_outputs.csv", delimiter=",", names=True)
    for row in rows:
        lat, lon = pierce_point_deg(row["user_lat_deg"], row["user_lon_deg"], row["el_deg"], row["az_deg"])
        assert (lat, lon % 360) == pytest.approx((row["ipp_lat_deg"], row["ipp_lon_deg"] % 360), abs=1e-5)
        assert obliquity(row["el_deg"]) == pytest.approx(row["f_pp"], abs=1e-6)


@given(latitudes, longitudes, st.floats(-2e6, 2e6), st.floats(-2e6, 2e6))
def test_shell_offsets_round_trip_anywhere(lat, lon, east, north):
    offset = np.array([east, north])
    assert shell_offset_m(lat, lon, *shell_point_deg(lat, lon, offset)) == pytest.approx(offset, abs=1e-3)


def test_gps_week_2048_began_on_7_april_2019():
    assert from_iso("2019-04-07T00:00:00") == 2048 * 604800
    assert to_iso(from_iso("2025-04-25T06:38:07.996")) == "2025-04-25T06:38:07.996000"
