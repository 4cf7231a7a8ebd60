"""Real broadcasts against RTKLIB and gLAB, the causes of outages, the bound, and the command."""

import csv
import gzip
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from ionodesk.formats.files import read_file, read_navigation
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.time import from_iso
from ionodesk.sbas.broadcast.bound import check_bound
from ionodesk.sbas.broadcast.broadcast import Broadcast, best_broadcast
from ionodesk.sbas.broadcast.outages import AVAILABLE, OutageCause
from ionodesk.sbas.broadcast.rows import received_rows, satellite_rows
from ionodesk.sbas.broadcast.service import service_history
from ionodesk.sbas.broadcast.settings import AlertLimits, ApproachService, SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky
from ionodesk.sbas.points import PiercePoints
from ionodesk.simulation.fields import combined
from tests.sbas import encoding as made
from tests.sbas.real_broadcast import NOON_S, as_msas_said, asia, asia_log, write_stations

TOKYO = (35.5, 139.75, 0.0)


def reference(data, name, *keys):
    groups = defaultdict(list)
    with (data / "sbas" / name).open() as file:
        for row in csv.DictReader(file):
            groups[tuple(row[key] for key in keys)].append(row)
    return groups


def grid_values(rows):
    names = ("lat_deg", "lon_deg", "delay_m", "givei", "band", "iodi")
    return sorted(tuple(float(row[name]) for name in names) for row in rows)


@pytest.fixture(scope="module")
def sky(data):
    orbits = read_navigation(asia(data)[-1])
    return GpsSky(orbits, orbits)


@pytest.mark.parametrize(
    ("folder", "name"),
    [("egnos-2011-088", "*.ems"), ("msas-2008-147", "ubx*.sbs"), ("msas-2008-147", "*.ubx")],
)
def test_the_commands_grid_equals_rtklibs(cli, data, folder, name):
    """EGNOS has points at 85 degrees, which cssrlib wrongly puts at 80."""
    (path,) = (data / "sbas" / folder).glob(name)
    for (time, prn), rows in reference(data, f"{folder}/grid.csv", "time", "prn").items():
        found = cli("sbas", "broadcast", path, "--prn", prn, "--time", time, "--json").json
        assert grid_values(found["grid"]) == grid_values(rows)


def test_the_grids_of_four_systems_equal_rtklibs(data):
    """RTKLIB wrongly stores 0 m for "do not use"; the reference has 63.875 m there, as sent."""
    for (time, prn), rows in reference(data, "asia-2025-046/grid.csv", "time", "prn").items():
        found = list(received_rows(Broadcast(asia_log(data), int(prn)).day(), from_iso(time)))
        assert grid_values(found) == grid_values(rows)
        assert sorted(row["age_s"] for row in found) == sorted(float(row["age_s"]) for row in rows)
        assert all((row["status"] == "do not use") == (row["delay_m"] == 63.875) for row in found)


def test_slant_corrections_and_their_variances_equal_glabs(data, sky):
    names = (
        "slant_delay_m",
        "sigma_uire_m",
        "sigma_flt_m",
        "delta_udre",
        "eps_fc_m",
        "eps_rrc_m",
        "eps_ltc_m",
        "corners",
    )
    groups = reference(data, "asia-2025-046/slant.csv", "time", "prn", "user_lat_deg", "user_lon_deg")
    for (time, prn, lat, lon), rows in groups.items():
        found = satellite_rows(
            Broadcast(asia_log(data), int(prn)).day(),
            sky,
            from_iso(time),
            (float(lat), float(lon), 0),
            SbasReceiver(),
        )
        used = {row["satellite"]: [row[name] for name in names] for row in found if row["status"] == "used"}
        assert used == {
            row["satellite"]: pytest.approx([float(row[name]) for name in names], abs=1e-3) for row in rows
        }


def test_protection_levels_equal_glabs_at_every_epoch(data, sky):
    groups = reference(data, "asia-2025-046/levels.csv", "prn", "user_lat_deg", "user_lon_deg")
    for (prn, lat, lon), rows in groups.items():
        user = service_history(Broadcast(asia_log(data), int(prn)), sky, 30, (float(lat), float(lon), 0))
        epochs = np.flatnonzero(np.isfinite(user.levels.vpl_m))
        assert user.time_s[epochs].tolist() == [from_iso(row["time"]) for row in rows]
        assert [" ".join(user.used(epoch)) for epoch in epochs] == [row["satellites"] for row in rows]
        for name in ("hpl_m", "vpl_m"):
            assert getattr(user.levels, name)[epochs] == pytest.approx(
                [float(row[name]) for row in rows], rel=1e-3
            )


def test_the_geo_that_serves_a_place_is_chosen(data):
    places = {(26.25, 127.75): 137, (42.75, 141.75): 137, (-34, 151): 122, (30, 104): 130}
    assert {place: best_broadcast(asia_log(data), *place).prn for place in places} == places


def followed(log, sky, step_s=30):
    return service_history(Broadcast(LogShelf.of(log), 137), sky, step_s, TOKYO)


def test_on_edited_logs_we_never_give_more_than_glab(data, sky):
    folder = data / "sbas" / "rules"
    with gzip.open(folder / "levels.csv.gz", "rt") as file:
        theirs = {(row["log"], from_iso(row["time"])): row for row in csv.DictReader(file)}
    for name in {name for name, _ in theirs}:
        user = followed(read_file(folder / f"{name}.ems.gz")[0].value.loaded(), sky, 1)
        needless = 0
        for epoch in np.flatnonzero(user.time_s >= NOON_S + 180):
            row, vpl_m = theirs[name, user.time_s[epoch]], user.levels.vpl_m[epoch]
            needless += bool(row["vpl_m"]) and np.isnan(vpl_m)
            if np.isfinite(vpl_m):
                assert " ".join(user.used(epoch)) == row["satellites"], (name, row)
                assert vpl_m == pytest.approx(float(row["vpl_m"]), abs=0.15), (name, row)
        assert needless <= (20 if name == "type-0" else 0)
        late = [outage for outage in user.records[0].outages if outage.start_s >= NOON_S + 180]
        assert not any(outage.cause.of_the_data for outage in late), name


def _rewritten(log, rows, first, width, value):
    bits = np.unpackbits(log.frames, axis=1)
    for start in first:
        bits[rows, start : start + width] = list(map(int, made.bits((value, width))))
    return replace(log, frames=np.packbits(bits, axis=1))


GIVEIS, DELAYS, UDREIS = range(31, 217, 13), range(22, 217, 13), range(174, 226, 4)
CHANGES = {
    "LOG_GAP": lambda log, late: log.take(~late),
    "TYPE_0": lambda log, late: _rewritten(log, late & (log.types == 63), [8], 6, 0),
    "MESSAGE_TIMED_OUT": lambda log, late: _rewritten(log, late & (log.types == 10), [8], 6, 63),
    "GRID_TIMED_OUT": lambda log, late: _rewritten(log, late & (log.types == 26), [8], 6, 63),
    "CORRECTIONS_TIMED_OUT": lambda log, late: _rewritten(log, late & (log.types == 25), [8], 6, 63),
    "GRID_NOT_MONITORED": lambda log, late: _rewritten(log, late & (log.types == 26), GIVEIS, 4, 15),
    "GRID_DO_NOT_USE": lambda log, late: _rewritten(log, late & (log.types == 26), DELAYS, 9, 511),
    "GIVE_TOO_LARGE": lambda log, late: _rewritten(log, late & (log.types == 26), GIVEIS, 4, 14),
    "SATELLITES_DO_NOT_USE": lambda log, late: _rewritten(
        log, late & np.isin(log.types, (2, 3, 4)), UDREIS, 4, 15
    ),
    "UDRE_TOO_LARGE": lambda log, late: _rewritten(log, late & np.isin(log.types, (2, 3, 4)), UDREIS, 4, 12),
}


@pytest.mark.parametrize("cause", CHANGES)
def test_an_outage_that_is_put_into_a_real_log_gets_its_cause(data, sky, cause):
    log = asia_log(data).loaded(137, until_s=NOON_S + 3600)
    record = followed(CHANGES[cause](log, np.abs(log.start_s - NOON_S - 1500) < 500), sky).records[0]
    causes = [outage.cause for outage in record.outages if outage.start_s <= NOON_S + 1800 <= outage.end_s]
    assert causes == [OutageCause[cause]] and record.outages[0].cause == OutageCause.LOG_START
    assert record.cause[-1] == AVAILABLE and record.availability < record.availability_where_known


@pytest.mark.parametrize(
    ("cause", "first_s", "last_s"),
    [("MESSAGE_TIMED_OUT", 130, 560), ("CORRECTIONS_TIMED_OUT", 130, 560), ("TYPE_0", 400, 420)],
)
def test_a_real_outage_in_the_first_minutes_is_not_charged_to_the_log(data, sky, cause, first_s, last_s):
    log = asia_log(data).loaded(137, until_s=NOON_S + 900)
    changed = CHANGES[cause](log, (log.start_s > NOON_S + first_s) & (log.start_s < NOON_S + last_s))
    outages = followed(changed, sky).records[0].outages
    assert outages[0].cause.name == "LOG_START" and cause in [outage.cause.name for outage in outages]
    assert not any(outage.cause.of_the_data for outage in outages[1:])


@pytest.mark.parametrize(("share", "burst"), [(0.02, 1), (0.1, 1), (0.25, 1), (0.05, 5)])
def test_lost_messages_are_charged_to_the_log_and_hide_no_real_outage(data, sky, share, burst):
    log = asia_log(data).loaded(137, until_s=NOON_S + 3600)
    kept = np.repeat(np.random.default_rng(1).random(len(log)) > share, burst)[: len(log)]
    apv, lpv = followed(log.take(kept), sky).records
    assert lpv.availability < followed(log, sky).records[1].availability
    assert apv.availability_where_known == lpv.availability_where_known == 1
    for cause in ("GIVE_TOO_LARGE", "MESSAGE_TIMED_OUT"):
        changed = CHANGES[cause](log, log.start_s > NOON_S + 1200)
        record = followed(changed.take(kept), sky).records[0]
        assert dict(record.epochs_by_cause)[OutageCause[cause]] > 30 and record.availability_where_known < 0.5


def test_outages_of_place_and_geometry(data, sky):
    geo, apv = Broadcast(asia_log(data), 137), AlertLimits().services[0]

    def main_cause(geo, place, service=apv, **receiver):
        user = service_history(geo, sky, 300, place, SbasReceiver(**receiver), [service])
        return user.records[0].epochs_by_cause[0][0].name

    assert main_cause(geo, TOKYO, ApproachService("strict", 40, 5)) == "WEAK_GEOMETRY"
    assert main_cause(geo, (35, -90, 0)) == "OUTSIDE_GRID"
    assert (
        main_cause(Broadcast(asia_log(data), 134), (29.5, 127, 0)) == "UDRE_TOO_LARGE"
    )  # Outside its type 27.


def test_our_own_error_is_allowed_for():
    square = [(30, 140), (35, 140), (30, 145), (35, 145)]
    geo = made.broadcast_of({0: made.grid_mask(square), 1: made.grid_delays([(5, 9)] * 4)})
    error_m = np.array([1.0, 4.0, 5.0, -5.6, 0.0])  # The bound is 4.86 m, and 5.54 m with our sigma.
    lat_deg, time_s = np.array([31, 32, 33, 34, 50.0]), np.full(5, made.START_S + 3.0)
    bound = check_bound(
        geo, PiercePoints.of(lat_deg, np.full(5, 142.0), 5 + error_m, np.full(5, 0.5), time_s)
    )
    assert bound.check.error_m == pytest.approx(error_m[:4]) and bound.check.uncorrected == 1
    assert [bound.verdict_of(row) for row in bound.check.exceedances] == ["exceeded", "may be our own error"]
    assert bound.close.tolist() == [False, True, False, False] and "did not hold" in bound.conclusion


def test_synthetic_observations_under_a_real_broadcast(cli, data, tmp_path):
    """No real observations of these hours are at hand. The patch is 12 m high, and smaller than a cell."""

    def patch(time_s, lat_deg, lon_deg):
        return 12 * np.exp(
            -(((time_s - NOON_S - 1800) / 600) ** 2) - (lat_deg - 36.3) ** 2 - (lon_deg - 140.5) ** 2
        )

    def bound(ionosphere):
        found = cli(
            "sbas",
            "broadcast",
            *asia(data),
            *write_stations(data, tmp_path, ionosphere),
            "--prn",
            137,
            "--json",
        ).json
        assert found["synthetic"] and "synthetic observations only" in found["bound"]["conclusion"]
        return found["bound"]

    calm = bound(as_msas_said(data))
    assert calm["samples"] > 2000 and calm["exceedances"] == 0 and calm["rms_error_m"] < 0.7
    rough = bound(combined(as_msas_said(data), patch))
    worst = rough["listed"][0]
    assert 0 < rough["certain_exceedances"] <= rough["exceedances"] == len(rough["listed"])
    assert (worst["satellite"], worst["verdict"]) == ("G06", "exceeded")
    assert worst["error_m"] == pytest.approx(12, abs=1) and abs(from_iso(worst["time"]) - NOON_S - 1800) < 120


@pytest.fixture
def sample(data):
    return data / "sbas" / "asia-2025-046" / "msas-prn137-15min-converted.25b.gz"


def test_the_command_gives_levels_an_area_and_files(cli, data, sample, tmp_path):
    words = [
        "sbas",
        "broadcast",
        sample,
        asia(data)[-1],
        "--user",
        "35.5,139.75",
        "--time",
        "2025-02-15T12:10:00",
    ]
    words += [
        "--south",
        35.5,
        "--north",
        35.5,
        "--west",
        139.75,
        "--east",
        150,
        "--spacing",
        10,
        "--area-step",
        30,
    ]
    files = [word for name in ("csv", "grid-csv", "area-csv") for word in (f"--{name}", tmp_path / name)]
    found = cli(*words, *files, "--lpv-val", 33.5, "--json").json
    levels = [row for row in found["levels"] if row["vpl_m"]]
    assert (levels[0]["time"], levels[0]["vpl_m"]) == (
        "2025-02-15T12:02:30",
        pytest.approx(34.3583, abs=1e-3),
    )
    assert found["availability"] == 25 / 30 and found["services"][0]["availability_where_known"] == 1
    lpv = sum(row["vpl_m"] <= 33.5 for row in levels) / 30
    assert found["services"][1]["availability"] == lpv
    settled = [row["vpl_m"] <= 33.5 for row in found["levels"][10:]]
    assert found["area"]["users"][0]["availability_lpv_200"] == pytest.approx(np.mean(settled))
    assert "DO-229" in found["caveat"] and len(found["grid"]) == 139 and not found["synthetic"]
    assert [
        len((tmp_path / name).read_text("utf-8").splitlines()) for name in ("csv", "grid-csv", "area-csv")
    ] == [31, 140, 3]
    assert "The log has only just started" in cli(*words).out


def test_a_geo_under_test_is_never_available_unless_the_user_insists(cli, data):
    words = [
        "sbas",
        "broadcast",
        asia(data)[0],
        asia(data)[-1],
        "--prn",
        130,
        "--user",
        "31.25,121.5",
        "--json",
    ]
    heeded, ignored = cli(*words).json, cli(*words, "--ignore-type-0").json
    assert heeded["availability"] == 0 and "must not be used" in heeded["caveat"]
    assert {row["apv_i"] for row in heeded["levels"][1:]} == {"type_0"}
    assert ignored["availability"] > 0.5 and "ignored" in ignored["caveat"]


def test_what_cannot_be_done_is_named(cli, data, sample, tmp_path):
    (empty := tmp_path / "empty.ems").touch()
    (cut := tmp_path / "cut.ems").write_bytes(made.ems({0: made.empty()})[:60])
    (gridless := tmp_path / "gridless.ems").write_bytes(made.ems({0: made.fast(), 1: made.grid_mask([])}))
    other_day = next((data / "real" / "orbits-2010-182").glob("brdc*"))
    for words, cause in {
        (empty,): "empty.ems is empty",
        (cut,): "cut off",
        (gridless, "--time", "2024-02-04T12:00:05"): "no ionospheric delays (message type 26)",
        (gridless, asia(data)[-1], "--user", "35,140"): "holds no ionospheric grid",
        (sample, other_day, "--user", "35,140"): "the orbits run from 2010-0",
        (sample, "--user", "35,140"): "Add a navigation file",
        (sample, "--prn", 120): "They hold PRN 137",
        (sample, "--time", "2025-02-17T00:00:00"): "runs from 2025-02-15T12:00:00",
    }.items():
        finished = cli("sbas", "broadcast", *words)
        assert finished.status == 1 and cause in finished.err.partition("Error:")[2]
    assert "no ionospheric grid" in cli("sbas", "broadcast", gridless).err
    assert [cli("sbas", "broadcast", sample, "--user", text).status for text in ("35", "95,0", "nan,0")] == [
        2
    ] * 3


def test_our_own_grid_takes_the_mask_and_the_variance_of_a_log(cli, data, sample):
    words = [
        "--synthetic",
        "--days",
        1,
        "--hours",
        1,
        "--threat-terms",
        "none",
        "--like",
        sample,
        "--json",
    ]
    sent = {
        (int(row["lat_deg"]), int(row["lon_deg"]))
        for row in reference(data, "asia-2025-046/grid.csv", "prn")["137",]
    }
    ours = {(row["lat_deg"], row["lon_deg"]) for row in cli("sbas", "grid", *words).json["grid"]}
    assert len(ours) > 30 and ours <= sent
    found = cli("sbas", "availability", *words, "--like", asia(data)[-1], "--spacing", 20).json
    assert found["clock_orbit_variance_m2"] ** 0.5 == pytest.approx(1.9, abs=0.1)  # gLAB's median for MSAS.
