"""Navigation, SP3 and almanac files, and the orbits that they give."""

import gzip
from datetime import datetime

import numpy as np
import pytest

from ionodesk.errors import FileError
from ionodesk.formats.almanac_files import read_almanac
from ionodesk.formats.files import read_file, read_navigation
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.broadcast import TOE, BroadcastOrbits
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.orbits import FirstOf
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.gnss.time import WEEK_S, from_iso, gps_seconds, leap_seconds, to_iso
from tests.formats.rinex_samples import read

JULY_S = from_iso("2010-07-01")


def value(path):
    (content,) = read_file(path)
    return content.value


def apart_m(one, other, satellite, times_s):
    return np.linalg.norm(one.positions_m(satellite, times_s) - other.positions_m(satellite, times_s), axis=1)


@pytest.fixture(scope="module")
def july(data):
    folder = data / "real" / "orbits-2010-182"
    return value(folder / "brdc1820.10n"), value(folder / "igs15904.sp3"), value(folder / "igs15905.sp3")


@pytest.fixture(scope="module")
def esbjerg(data):
    return read_navigation(data / "real/esbjerg-2020-177/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")


def test_gps_broadcast_orbits_and_clocks_agree_with_the_igs(july):
    broadcast, precise, _ = july
    times_s = JULY_S + np.arange(100, 85_000, 450.0)
    errors_m = np.concatenate(
        [apart_m(broadcast, precise, s, times_s)[broadcast.healthy(s, times_s)] for s in precise.satellites]
    )
    assert len(errors_m) > 29 * len(times_s)
    assert np.sqrt(np.nanmean(errors_m**2)) < 2.5
    assert np.nanmax(errors_m) < 10
    assert np.abs(broadcast.clock_s("G02", times_s) - precise.clock_s("G02", times_s)).max() * LIGHT_M_S < 5


@pytest.mark.parametrize(("system", "median_m"), [("G", 2), ("E", 2), ("R", 5), ("C", 4), ("J", 5)])
def test_each_constellation_agrees_with_precise_orbits(data, esbjerg, system, median_m):
    name = "Sta21114.sp3.gz" if system in "CJ" else "GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz"
    precise = value(data / "formats" / "sp3" / name)
    times_s = from_iso("2020-06-25") + np.arange(100, 85_000, 600.0)
    own = [s for s in precise.satellites if s[0] == system]
    errors_m = np.concatenate(
        [apart_m(esbjerg, precise, s, times_s)[esbjerg.healthy(s, times_s)] for s in own]
    )
    assert len(errors_m) > 30
    assert np.nanmedian(errors_m) < median_m
    assert np.nanmax(errors_m) < 20


def test_a_geostationary_beidou_satellite_stays_over_its_longitude(data, esbjerg):
    times_s = from_iso("2020-06-25") + np.arange(0, 85_000, 3000.0)
    places = np.array([geodetic(position_m) for position_m in esbjerg.positions_m("C05", times_s)])
    assert np.abs(places[:, :2] - [0, 58.75]).max() < 2.5
    assert np.nanmax(apart_m(esbjerg, value(data / "formats/sp3/Sta21114.sp3.gz"), "C05", times_s)) < 30


def test_glonass_channels_are_those_of_the_station_header(data, esbjerg):
    path = data / "real/esbjerg-2020-177/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
    listed = read_file(path, lambda system, types: ())[0].value.glonass_channels
    channels = esbjerg.glonass_channels(from_iso("2020-06-25T12:00"))
    assert len(channels) > 20
    assert channels.items() <= listed.items()
    assert esbjerg.glonass_channels(from_iso("2020-07-25")) == {}


def test_civil_messages_of_rinex_4_agree_with_the_legacy_ones(data, tmp_path):
    head, *records = gzip.decompress(
        (data / "formats/nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz").read_bytes()
    ).split(b"\n>")
    times_s = from_iso("2023-03-12T06:10") + np.arange(0, 40_000, 5000.0)
    for satellite, kinds in (
        ("G05", (b"LNAV", b"CNAV")),
        ("C21", (b"D1", b"CNV1")),
        ("C21", (b"D1", b"CNV2")),
    ):
        starts = [b" EPH %s %s" % (satellite.encode(), kind) for kind in kinds]
        legacy, civil = (
            read(tmp_path, b"\n>".join([head, *(r for r in records if r.startswith(start))])).value
            for start in starts
        )
        assert apart_m(legacy, civil, satellite, times_s).max() < 10
        assert civil.healthy(satellite, times_s).all()


def test_nothing_is_extrapolated(july):
    times_s = JULY_S + np.array([-4 * 3600.0, 40_000, 30 * 3600])
    for orbits in july[:2]:
        assert np.isnan(orbits.positions_m("G02", times_s)[:, 0]).tolist() == [True, False, True]
        assert np.isnan(orbits.positions_m("E02", times_s)).all()
    assert np.isnan(FirstOf(july).positions_m("G02", times_s)[:, 0]).tolist() == [True, False, False]


def test_the_last_quarter_hour_of_a_daily_sp3_file(july):
    _, first, second = july
    both, times_s = PreciseOrbits.merged([second, first]), JULY_S + np.arange(85_500, 86_400, 30.0)
    assert max(apart_m(first, both, satellite, times_s).max() for satellite in first.satellites) < 5


def test_a_record_filed_under_the_wrong_satellite_is_outvoted(july):
    broadcast = july[0]
    intruders = broadcast.records["G09"][4:8:3].copy()
    intruders[0, TOE] -= 16
    merged = BroadcastOrbits.merged([BroadcastOrbits({"G02": intruders}), broadcast, broadcast])
    assert apart_m(merged, broadcast, "G02", JULY_S + np.arange(0, 86_000, 300.0)).max() == 0


def test_only_a_bad_navigation_record_is_skipped(data, tmp_path):
    text = (data / "formats/nav/Example_Mixed_Rinex305.n").read_text()
    for damage in (
        " 0.5153718528O5E+04",
        "0.515371852875E+04",
        "  0.515371852875E+04",
        " 0.515371852875E+05",
    ):
        content = read(tmp_path, text.replace(" 0.515371852875E+04", damage))
        assert content.value.satellites == ("G02", "R01", "R02")
        assert content.warnings == ("line 10: a damaged or impossible record is left out",)


def test_the_week_comes_from_the_clock_epoch(data, tmp_path):
    text = (data / "formats/nav/Example_Mixed_Rinex305.n").read_text()
    orbits = read(tmp_path, text.replace("G01 2006 10 01 00 00 00", "G01 2006 09 30 23 59 44")).value
    assert to_iso(orbits.records["G01"][0, TOE]) == "2006-10-01T00:00:00"


def test_sp3_lines_are_keyed_by_name_and_zeros_are_missing(data, tmp_path, july):
    lines = (data / "real/orbits-2010-182/igs15904.sp3").read_text().split("\n")
    own = [index for index, line in enumerate(lines) if line.startswith("PG02")]
    for index in own[40:50]:
        lines[index] = "" if index % 2 else "PG02" + "      0.000000" * 3 + " 999999.999999"
    holed, times_s = read(tmp_path, "\n".join(lines)).value, JULY_S + np.array([20.5, 45, 70.5]) * 900
    assert apart_m(holed, july[1], "G03", times_s).max() == 0
    assert np.allclose(apart_m(holed, july[1], "G02", times_s), [0, np.nan, 0], atol=1e-3, equal_nan=True)


def test_every_public_product_is_read_or_named(data):
    refused = {
        path.name: content.kind
        for folder in ("nav", "sp3", "other")
        for path in (data / "formats" / folder).iterdir()
        for content in read_file(path)
        if content.error
    }
    assert refused == {
        "Example_table_A41_Rinex402.n": "navigation",  # It holds no ephemeris.
        "COD21925.CLK_05S": "clock",
        "POTS00DEU_R_20232540000_01D_05M_MM.rnx.gz": "meteorological",
        "abvi0010.15m": "meteorological",
        "cs2rx18164.gz": "doris",
    }


def test_yuma_and_sem_of_one_week_agree(data):
    near_s = from_iso("2016-01-01")
    yuma, sem = (read_almanac(data / "almanacs" / name, near_s) for name in ("current.alm", "current.al3"))
    assert to_iso(sem.applicability_s)[:10] == "2016-03-02"
    assert yuma.satellites == sem.satellites
    assert "G13" in sem.entries.keys() - sem.satellites
    assert (
        max(apart_m(yuma, sem, s, yuma.applicability_s + np.array([0, 4e4])).max() for s in yuma.satellites)
        < 100
    )


def test_the_built_in_constellation_is_the_standard_file(data):
    written, built_in = read_almanac(data / "almanacs" / "almmops.txt"), standard_constellation()
    assert written.applicability_s // WEEK_S == 703
    assert (
        max(
            apart_m(written, built_in, s, np.array([written.applicability_s])).max()
            for s in built_in.satellites
        )
        < 1000
    )


def test_other_constellations_in_yuma(data):
    names = {
        name: read_almanac(data / "almanacs" / name).satellites[0]
        for name in ("q2019034.alm", "almgalileo.txt", "almglonass.txt", "almbeidou.txt")
    }
    assert list(names.values()) == ["J01", "E01", "R01", "C01"]


@pytest.mark.parametrize(("name", "lost"), [("current.alm", 200), ("current.alm", 2), ("current.al3", 60)])
def test_a_cut_almanac_is_refused(data, tmp_path, name, lost):
    (path := tmp_path / name).write_bytes((data / "almanacs" / name).read_bytes().rstrip()[:-lost])
    with pytest.raises(FileError, match="damaged almanac"):
        read_almanac(path)


def test_leap_seconds():
    moments = (
        datetime(1980, 6, 1),
        datetime(2003, 10, 30),
        datetime(2016, 12, 31, 23, 59, 59),
        datetime(2017, 1, 1),
    )
    assert [leap_seconds(gps_seconds(moment)) for moment in moments] == [0, 13, 17, 18]


def test_navigation_files_joined_end_to_end_lose_no_record(data, tmp_path):
    paths = sorted((data / "real" / "orbits-2010-182").glob("brdc*"))
    found = read(tmp_path, b"".join(path.read_bytes() for path in paths))
    assert found.warnings == ()
    apart = BroadcastOrbits.merged([value(path) for path in paths])
    assert np.array_equal(found.value.reference_times_s, apart.reference_times_s)


def test_an_almanac_with_two_records_for_one_satellite_is_refused(data, tmp_path):
    text = (data / "almanacs/almmops.txt").read_text()
    (tmp_path / "twice").write_text(f"{text}\n{text}")
    assert read_almanac(tmp_path / "twice").entries == read_almanac(data / "almanacs/almmops.txt").entries
    (tmp_path / "two").write_text(f"{text}\n{(data / 'almanacs/almyuma32.dat').read_text()}")
    with pytest.raises(FileError, match="two different records"):
        read_almanac(tmp_path / "two")
