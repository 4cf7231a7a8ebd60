"""The independent check, against the plain version; and a broadcast that the user brings."""

import ast
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ionodesk.errors import FileError, InsufficientDataError, SettingError
from ionodesk.gbas.service import check, check_threat
from ionodesk.gbas.service.check import BroadcastTrial
from ionodesk.gbas.service.margin_map import margin_map
from ionodesk.gbas.service.schedule_file import read_schedule
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import case_of, exported, served, thirty_one_satellites, world_of


@pytest.fixture(scope="module")
def found():
    case = case_of(orbits__galileo=True, scenario__lost=1, inflation__method="targeted", threat="brazil")
    return served(case, thirty_one_satellites(), every=36)


@pytest.fixture(scope="module")
def path(found, tmp_path_factory):
    return exported(found, tmp_path_factory.mktemp("broadcast"))


def aircraft_tried(trial, monkeypatch):
    """The check's result, its aircraft and their MIEVs."""
    seen, true = [], BroadcastTrial.worst_mievs_m

    def noting(self, draws, tick):
        seen.append((draws, (answer := true(self, draws, tick))[0]))
        return answer

    with monkeypatch.context() as patch:
        patch.setattr(BroadcastTrial, "worst_mievs_m", noting)
        result = trial.run()
    return result, *(np.concatenate(each) for each in zip(*seen, strict=True))


def test_it_imports_nothing_of_the_search():
    for module in (check, check_threat):
        tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
        imported = {
            node.module.rpartition(".")[2] for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)
        }
        assert not imported & {
            "batch",
            "fleet",
            "hazard",
            "levels",
            "periods",
            "search",
            "strikes",
            "subsets",
        }


@pytest.mark.parametrize(
    ("threat", "kind", "form"),
    [("conus", "bound", "absolute"), ("germany", "bound", "signed"), ("conus", "front", "weighted"),
     ("apac", "front", "absolute"), ("brazil", "bubble", "absolute"), ("conus", "bubble", "signed")],
)  # fmt: skip
def test_each_aircraft_has_the_miev_of_the_plain_version(found, path, threat, kind, form):
    changes = {"scenario__kind": kind, "scenario__pair_error": form, "scenario__declination_deg": 15}
    case = case_of(threat=threat, scenario__lost=2, gbas__fasval_m=9, **changes)
    trial = replace(
        found.trial, setup=case.setup, threat=ServiceThreat(BUILTIN_MODELS[threat], case.scenario, [None])
    )
    trial = replace(trial, service=trial.service.replace(changeover_s=0))
    draws = trial._drawn(np.random.default_rng(3), np.arange(60), 60)
    world, periods, expected_m = world_of(case, found, val=9), plain.read(path), []
    for one in draws:
        rows = periods[one["period"]][2]
        el, az = plain.look(world, [row["satellite"] for row in rows], one["time_s"] + np.array([0, 0.1]))
        aircraft = one["distance_km"], one["speed_m_s"], one["heading_deg"], "AB"[one["airborne"]]
        expected_m.append(
            plain.worst_miev(world, rows, el[0], az[0], (el[1], az[1]), *aircraft, one["gps_alone"])
        )
    ours_m = trial.worst_mievs_m(draws)[0]
    assert np.isfinite(ours_m).sum() > 25
    assert (np.isnan(ours_m) == np.isnan(expected_m)).all()
    # Each tries a front at speeds of its own, so either may miss the very worst.
    assert ours_m == pytest.approx(expected_m, rel=1e-5 if kind == "bound" else 0.04, nan_ok=True)
    assert np.nanmedian(ours_m / expected_m) == pytest.approx(1, abs=1e-3)


def test_the_aircraft_fill_the_service_and_the_result_sums_them_up(found, monkeypatch):
    setup = found.trial.setup.replace(points=(Point(tel_m=20), Point(distance_km=9, height_m=300, tel_m=90)))
    threat, service = replace(found.trial.threat, simulated=[None] * 2), found.service.replace(draws=2600)
    trial = replace(found.trial, setup=setup, service=service, threat=threat)
    result, draws, mievs_m = aircraft_tried(trial, monkeypatch)
    near, far = draws[draws["zone"] == 0], draws[draws["zone"] == 1]
    offsets_s = draws["time_s"] - trial.schedule.starts_s[draws["period"]]
    for values, ends in (
        (near["distance_km"], (1, 6)),
        (draws["speed_m_s"], (55, 85)),
    ):
        assert (values.min(), values.max()) == pytest.approx(ends, abs=2e-3)
        assert np.histogram(values, 10)[0].min() > 0.05 * len(values)
    assert (offsets_s.min(), offsets_s.max()) == pytest.approx((0, 300), abs=2e-3)
    assert np.histogram(offsets_s[offsets_s >= 20], 7)[0].min() > 0.05 * len(draws)
    assert result.in_changeover == (offsets_s < 20).sum() > 0.3 * len(draws)
    assert set(far["distance_km"]) == {9}
    for name, values in {"heading_deg": {0, 180}, "airborne": {0, 1}, "gps_alone": {False, True}}.items():
        assert set(draws[name]) == values
    assert np.bincount(draws["period"]).tolist() == [325] * 8
    left_m = np.where(draws["zone"], 90, 20) - mievs_m
    assert (result.draws, result.with_approach) == (2600, np.isfinite(mievs_m).sum())
    assert 0 < result.hazardous == (left_m < 0).sum()
    assert (result.margin_m, result.worst_miev_m) == (np.nanmin(left_m), mievs_m[np.nanargmin(left_m)])
    assert result.worst.time_s == draws["time_s"][np.nanargmin(left_m)]


def test_the_seed_decides_the_aircraft(found):
    assert found.trial.run() == found.check
    assert replace(found.trial, service=found.service.replace(seed=2)).run().worst != found.check.worst


def test_an_aircraft_does_not_use_a_satellite_that_is_masked_or_out(found):
    trial = found.trial
    draws = trial._drawn(np.random.default_rng(0), np.arange(40), 320)
    slot = np.nanargmax(trial.schedule.elevation_deg[0])
    assert trial.worst_mievs_m(draws)[1][:, slot].any()
    out = replace(trial, outages=(SatelliteOutage(satellite=trial.schedule.satellites[slot]),))
    assert not out.worst_mievs_m(draws)[1][:, slot].any()
    masked = replace(trial, setup=trial.setup.replace(site=trial.setup.site.replace(mask_deg=25)))
    assert not masked.worst_mievs_m(draws)[1][:, trial.schedule.elevation_deg[0] < 22].any()


def test_the_margin_map_holds_the_worst_aircraft_of_its_period(found):
    start_s = found.screening.times_s[found.screening.times_s <= found.check.worst.time_s][-1]
    distances_km, speeds_m_s, mievs_m = margin_map(found.trial, start_s)
    assert (distances_km[[0, -1]].tolist(), speeds_m_s[[0, -1]].tolist()) == ([1, 6], [55, 85])
    assert found.check.worst_miev_m - 0.2 < np.nanmax(mievs_m) <= 28.8
    assert margin_map(found.trial, start_s + 1) is None


def test_a_broadcast_for_another_sky_is_refused_and_not_passed(found):
    trial = found.trial
    away = replace(trial, setup=trial.setup.replace(site=trial.setup.site.replace(lon_deg=90)))
    with pytest.raises(InsufficientDataError, match="do not put"):
        away.run()
    bare = replace(trial.schedule, elevation_deg=np.nan * trial.schedule.elevation_deg)
    with pytest.raises(InsufficientDataError, match="below the horizon"):
        replace(away, schedule=bare).run()
    with pytest.raises(InsufficientDataError, match="names R01"):
        replace(trial, schedule=replace(bare, satellites=(*bare.satellites[:-1], "R01"))).run()
    with pytest.raises(SettingError, match="too large"):
        many = trial.setup.replace(scenario=trial.setup.scenario.replace(lost=4))
        replace(trial, setup=many, service=found.service.replace(draws=10_000_000)).run()


def rewritten(path, folder, change, **dialect):
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    rows = change(rows) or rows
    with (out := folder / "mine.csv").open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
    return out


def test_an_export_is_read_back_as_it_was_checked(found, path, tmp_path):
    other = GbasSettings(k_md_e=5, scale_height_m=7000, refractivity_sigma=3)
    for file in (path, rewritten(path, tmp_path, lambda rows: rows[::-1], delimiter=";")):
        read = read_schedule(file, other, 1)
        assert read.notices == ()
        for name, value in vars(found.trial.schedule).items():
            np.testing.assert_array_equal(getattr(read, name), value, name)


def test_what_a_file_leaves_out_is_filled_in_and_said(path, tmp_path):
    keys = "time", "satellite", "sigma_vig_mm_km", "sigma_pr_gnd_m", "p_value"
    file = rewritten(path, tmp_path, lambda rows: [{key: row[key] for key in keys} for row in rows])
    read = read_schedule(file, GbasSettings(k_md_e=5), 1)
    assert (set(read.ends_s - read.starts_s), set(read.k_md_e)) == ({36 * 300}, {5})
    assert "stand for 10800 s" in read.notices[0]
    assert "no k_md_e" in read.notices[1]
    file = rewritten(path, tmp_path, lambda rows: rows[1].update(sigma_pr_gnd_m="0.131"))
    assert "between the steps" in read_schedule(file, GbasSettings(), 1).notices[0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [({"p_value": ""}, "has no p_value"), ({"p_value": "0.002"}, "outside 0 to"),
     ({"sigma_pr_gnd_m": "-0.2"}, "outside 0 to"), ({"k_md_e": "4"}, "all satellites share"),
     ({"satellite": ""}, "names no satellite"), ({"time": ""}, "has no time"),
     ({"valid_until": "1990-01-01T00:00:00"}, "before its time"), ({"sigma_pr_gnd_m": "high"}, "high")],
)  # fmt: skip
def test_a_bad_row_is_named(path, tmp_path, cells, cause):
    with pytest.raises(FileError, match=rf"mine\.csv.*3.*{cause}"):
        read_schedule(rewritten(path, tmp_path, lambda rows: rows[1].update(cells)), GbasSettings(), 60)


@pytest.mark.parametrize(
    ("change", "cause"),
    [(lambda rows: [*rows, rows[0] | {"sigma_pr_gnd_m": "5"}], "second row"),
     (lambda rows: [row | {"valid_until": "2030-01-01T00:00:00"} for row in rows], "two sets of values"),
     (lambda rows: [row | {"sigma_pr_gnd_m": ""} for row in rows], "no broadcast values")],
)  # fmt: skip
def test_a_table_that_is_no_broadcast_is_refused(path, tmp_path, change, cause):
    with pytest.raises(FileError, match=cause):
        read_schedule(rewritten(path, tmp_path, change), GbasSettings(), 60)


def test_a_subset_is_usable_by_the_larger_of_its_h0_and_ephemeris_levels(found, monkeypatch):
    schedule = replace(found.trial.schedule, p_value=np.full(found.trial.schedule.p_value.shape, 1.2e-3))
    schedule.p_value[:, ::2] /= 3
    trial, world = replace(found.trial, schedule=schedule), world_of(case_of(), found, height=2000)
    for one in trial._drawn(np.random.default_rng(1), np.arange(12), 12):
        period = one["period"]
        slots = np.flatnonzero(np.isfinite(schedule.sigma_pr_gnd_m[period]))
        names = [schedule.satellites[slot] for slot in slots]
        values = (each[period, slots] for each in (schedule.sigma_pr_gnd_m, schedule.p_value))
        rows = plain.rows_of(names, schedule.sigma_vig_mm_km[period], *values)
        (el, az), one["heading_deg"] = plain.look(world, names, np.array([one["time_s"]])), 117
        kept = plain.subsets(tuple(name[0] for name in names), 1)
        aircraft = one["distance_km"], one["speed_m_s"], 117, "AB"[one["airborne"]]
        s, _, vpl_m = plain.solve(world, rows, el[0], az[0], *aircraft, kept)
        limit_m = float(np.median(vpl_m)) * 1.0001
        monkeypatch.setattr(check, "vertical_alert_limit_m", lambda *_, limit_m=limit_m: limit_m)
        limited = replace(trial, setup=trial.setup.replace(points=(Point(height_m=2000),)))
        s_vert, usable = limited._solved(np.array([one]), slots[None], np.degrees(el), np.degrees(az), kept)
        assert s_vert[0] == pytest.approx(s, abs=1e-5)
        assert usable[0].tolist() == (vpl_m <= limit_m).tolist()


def test_the_worst_aircraft_names_the_satellites_that_it_lacks(found):
    trial = found.trial
    draw = trial._drawn(np.random.default_rng(0), np.arange(1), 1)[0]
    used = 1.0 * np.isfinite(trial.schedule.sigma_pr_gnd_m[0])
    used[slot := np.argmax(used)] = 0
    assert trial._described(draw, used).missing == (trial.schedule.satellites[slot],)


def test_a_period_without_values_or_without_an_end_spoils_no_other(found, path, tmp_path):
    def change(rows):
        first, last = rows[0]["time"], rows[-1]["time"]
        for row in rows:
            row |= {"sigma_pr_gnd_m": ""} if row["time"] == first else {}
            row |= {"valid_until": "", "k_md_e": ""} if row["time"] == last else {}

    read = read_schedule(rewritten(path, tmp_path, change), GbasSettings(k_md_e=5), 1)
    assert (read.ends_s - read.starts_s).tolist() == [300] * 6 + [36 * 300]
    assert read.k_md_e.tolist() == [3.8] * 6 + [5]
