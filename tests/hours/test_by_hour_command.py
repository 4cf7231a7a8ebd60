import numpy as np
import pytest

from tests.formats.ismr_samples import ismr_text


def test_belem_has_the_published_roti_by_day_and_by_night(cli, data):
    folder = data / "real" / "belem-2024-010"
    hours = cli("survey", *folder.glob("BELE*"), *folder.glob("brdc*"), "--by-hour", "--json").json["hours"]
    assert [(each["month"], each["local_hour"]) for each in hours] == [(1, hour) for hour in range(24)]

    def mean(name, cells):
        return np.average([c[name] for c in cells], weights=[c["satellite_hours"] for c in cells])

    assert mean("roti_tecu_min", hours[6:18]) == pytest.approx(0.04, abs=0.005)
    assert mean("roti_tecu_min", hours[20:]) == pytest.approx(0.72, abs=0.05)
    assert mean("disturbed_share", hours[6:18]) == 0
    assert mean("disturbed_share", hours[20:]) == pytest.approx(0.70, abs=0.03)
    assert mean("lost_share", hours[20:]) > 10 * mean("lost_share", hours[6:18])
    assert {each["s4"] for each in hours} == {None}


def test_s4_takes_the_local_time_of_the_station_that_the_name_gives(cli, tmp_path):
    (tmp_path / "stations.csv").write_text("station,lat_deg,lon_deg,height_m\nFORT,-4,-38,0\n")
    (tmp_path / "FORT007a.24_.ismr").write_text(ismr_text())
    (tmp_path / "NATL007a.24_.ismr").write_text(ismr_text(total=0.9))
    for _ in range(2):  # The second time from the cache.
        done = cli("survey", tmp_path, "--by-hour", "--json")
        (cell,) = done.json["hours"]
        assert (cell["month"], cell["local_hour"], cell["disturbed_share"]) == (1, 21, None)
        assert cell["s4"] == pytest.approx(0.4, abs=0.011)
        assert "NATL007a.24_.ismr is not used" in done.err
        assert "begins with no known station" in done.err
