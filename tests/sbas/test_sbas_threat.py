"""Data deprivation, the threat table and its file, and the integrity check."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from ionodesk.errors import FileError, InsufficientDataError, SettingError
from ionodesk.jobs import executors
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled
from ionodesk.sbas.grid import fit_grid
from ionodesk.sbas.integrity import check_integrity
from ionodesk.sbas.points import split_network
from ionodesk.sbas.settings import DeprivationSettings, FitSettings
from ionodesk.sbas.table import ThreatTable, WorstSample
from ionodesk.sbas.table_file import cell_rows, read_threat_table, write_table
from ionodesk.sbas.threat import evidence, threat_table
from ionodesk.simulation.japan import MONITORS, JapanSettings, japan_soundings
from ionodesk.study.steps.sbas_network import synthetic_points
from tests.sbas.scenes import START_S, igps, local_km, plain_fit, scatter

SPARSE = [f"S{index:03d}" for index in range(9)]


def plain_residuals(network, place, kriging):
    """Radius, RCM and residual of every user of every case."""
    monitors = network.monitors
    east, north, _ = (offset := local_km(place, monitors.lat_deg, monitors.lon_deg)).T
    distance = np.linalg.norm(offset, axis=1)
    cases = [~((inner <= distance) & (distance < inner + 200)) for inner in range(0, 2000, 200)]
    cases += [
        (x * east >= s) & (y * north >= s) for x in (1, -1) for y in (1, -1) for s in range(-500, 501, 100)
    ]
    for kept, users in [*((kept, monitors.take(~kept)) for kept in cases), (True, network.users)]:
        inside = (abs(users.lat_deg - place[0]) < 2.5) & (
            abs((users.lon_deg - place[1] + 180) % 360 - 180) < 2.5
        )
        found = inside.any() and plain_fit(monitors, place, kept, kriging)
        for row in np.flatnonzero(inside) if found and not found["tripped"] else ():
            estimate_m = found["estimate"](local_km(place, users.lat_deg[row], users.lon_deg[row]))
            yield found["radius_km"], found["rcm"], users.delay_m[row] - estimate_m


@pytest.mark.parametrize(
    ("place", "estimator"), [((35, 135), "planar"), ((50, -180), "planar"), ((0, 0), "kriging")]
)
def test_the_table_equals_a_plain_version(place, estimator):
    network = split_network(scatter(place, count=160, noise_m=0.6), SPARSE)
    places = [place, (place[0] + 5, place[1]), (place[0], place[1] + 5)]
    samples, largest_m = np.zeros((13, 10), int), np.full((13, 10), np.nan)
    for at in places:
        for radius_km, rcm, residual_m in plain_residuals(network, at, estimator == "kriging"):
            cell = min(int((radius_km - 800) / 100), 12), int(rcm * 10)
            samples[cell] += 1
            largest_m[cell] = np.fmax(largest_m[cell], abs(residual_m))
    fit = FitSettings(estimator=estimator)
    table = threat_table(network, fit, igps=igps(*places))
    assert samples.sum() > 100
    np.testing.assert_array_equal(table.samples, samples)
    np.testing.assert_allclose(table.max_residual_m, largest_m, rtol=1e-7)
    for cell, witness in table.witnesses.items():
        found = evidence(witness, network, fit, DeprivationSettings())
        assert table.cell_of(found.radius_km, found.rcm) == cell
        assert np.abs(found.residual_m).max() == pytest.approx(abs(witness.residual_m))
        assert not set(found.used.sight) & set(found.users.sight)


def table_of(cells):
    table = ThreatTable.empty(FitSettings(), DeprivationSettings(radius_bin_km=450, rcm_bin=0.34))
    for cell, (count, _) in cells.items():
        table.samples[cell] = count
    witnesses = {
        cell: WorstSample(-5.33 * m, START_S, 35, 135, "dense network", "") for cell, (_, m) in cells.items()
    }
    return replace(table, witnesses=witnesses)


def test_sigma_rises_along_both_axes_and_an_empty_cell_is_never_safe():
    table, nan = table_of({(0, 1): (50, 1.0), (1, 1): (50, 0.2), (2, 0): (2, 2.0)}), np.nan
    np.testing.assert_allclose(table.sigma_undersampled_m(), [[1, 1, nan], [1, 1, nan], [2, nan, nan]])
    np.testing.assert_allclose(table.sigma_undersampled_m(10), [[1, 1, nan], [1, 1, nan], [nan, nan, nan]])


def test_a_fit_with_no_evidence_is_not_monitored():
    fits = fit_grid(scatter())
    grid = table_of({(0, 0): (5, 1.5)}).bound(fits)
    covered = (fits.radius_km < 1250) & (fits.rcm < 0.34)
    np.testing.assert_array_equal(grid.monitored, covered)
    assert (grid.give_m[covered] >= 3.29 * 1.5).all() and covered.any()
    assert grid.status(0, int(np.argmin(covered[0]))) == "no threat data"


@pytest.mark.parametrize("named", [True, False])
def test_the_temporal_term_is_the_change_over_a_broadcast(named):
    points = scatter(epochs=4, noise_m=0)
    points = replace(points, delay_m=points.delay_m + 0.002 * (points.time_s - START_S))
    points = points if named else replace(points, stations=("",) * 10)
    assert threat_table(split_network(points)).sigma_rate_m == pytest.approx(0.6 / 5.33)
    longer = threat_table(split_network(points), settings=DeprivationSettings(broadcast_s=600))
    assert longer.sigma_rate_m == pytest.approx(1.2 / 5.33)
    assert np.isnan(threat_table(split_network(points.at(START_S))).sigma_rate_m)


def test_a_new_arc_and_a_steady_gradient_are_no_change_in_time():
    points = scatter(epochs=2, count=160)
    later = points.time_s > START_S
    lat_deg = points.lat_deg + 0.2 * later
    slipped = later & (points.station >= 15)
    delay_m = 9 + 0.005 * local_km((35, 135), lat_deg, points.lon_deg)[:, 1] + 3 * slipped
    moved = replace(points, lat_deg=lat_deg, delay_m=delay_m, arc=slipped.astype(int))
    table = threat_table(split_network(moved, SPARSE), igps=igps((35, 135)))
    assert table.change_samples and table.max_change_m < 1e-9


@pytest.fixture(scope="module")
def storms():
    made = japan_soundings(JapanSettings(days=4, hours=4, users=30, irregularity_m=9), 300)
    network = split_network(synthetic_points(made), [station.name for station in MONITORS])
    return network, [threat_table(network.on_days([day])) for day in network.monitors.days]


def test_a_table_of_other_storms_bounds_the_irregularities_that_the_monitors_miss(storms):
    network, tables = storms
    without, with_table = 0, 0
    for index, day in enumerate(network.monitors.days):
        first, second, third = tables[:index] + tables[index + 1 :]
        storm = network.on_days([day])
        check = check_integrity(storm, fit_grid(storm.monitors), first.merged(second).merged(third).bound)
        without, with_table = without + check.exceedances_without, with_table + len(check.exceedances)
        assert len(check.points) > 0.95 * len(storm.users)
    assert without >= 20 and with_table <= without / 10


def test_days_accumulate_to_the_table_of_all_whatever_the_workers(storms, monkeypatch):
    network, tables = storms
    monkeypatch.setattr(executors, "PROCESSES_PAY_S", 0)
    together = threat_table(network.on_days(network.monitors.days[:2]), pool=Pool(workers=2))
    merged = tables[1].merged(tables[0])
    assert repr(cell_rows(together)) == repr(cell_rows(merged))
    assert (together.days, together.sigma_rate_m) == (merged.days, merged.sigma_rate_m)


def test_deprivation_can_be_cancelled_within_a_task(storms):
    calls = []

    def progress(fraction, text):
        calls.append(fraction)
        if len(calls) == 5:
            raise Cancelled

    with pytest.raises(Cancelled):
        threat_table(storms[0], progress=progress)
    assert calls[-1] < 0.05


def test_a_table_survives_its_file_in_any_order_of_rows(storms, tmp_path):
    table, path = storms[1][0], tmp_path / "table.csv"
    write_table(path, table)
    heading, *rows = path.read_text().splitlines()
    path.write_text("\n".join([heading, *reversed(rows)]))
    back = read_threat_table(path)
    assert repr(cell_rows(back)) == repr(cell_rows(table))
    assert (back.days, back.sigma_rate_m, back.basis, back.synthetic) == (
        table.days,
        table.sigma_rate_m,
        table.basis,
        True,
    )
    for kept in (rows[:-3], rows[:-10], rows[1:], []):
        path.write_text("\n".join([heading, *kept]))
        with pytest.raises(FileError, match="every cell"):
            read_threat_table(path)


def test_a_table_is_refused_for_other_settings(storms):
    table = storms[1][0]
    with pytest.raises(SettingError, match="estimator=planar"):
        table.bound(fit_grid(scatter(), FitSettings(estimator="kriging")))
    with pytest.raises(SettingError, match="different cells"):
        table.merged(table_of({}))


def test_with_no_users_the_stations_are_withheld_in_turn():
    points = scatter(count=160, noise_m=0.05)
    row = int(np.hypot(points.lat_deg - 35, points.lon_deg - 135).argmin())
    points.delay_m[row] += 9
    check = check_integrity(split_network(points), fit_grid(points))
    assert [check.points.name(at) for at in check.exceedances] == [points.name(row)]
    assert check.error_m[check.exceedances[0]] == pytest.approx(9, abs=0.2)
    assert len(check.points) + check.uncorrected == 160
    lone = replace(points, station=np.zeros(160, int))
    with pytest.raises(InsufficientDataError, match="withholds stations"):
        check_integrity(split_network(lone), fit_grid(lone))


def test_an_older_correction_shows_the_change_since():
    points = scatter(count=160, epochs=3, noise_m=0)
    network = split_network(replace(points, delay_m=5 + 0.002 * (points.time_s - START_S)), SPARSE)
    check = check_integrity(network, fit_grid(network.monitors), age_s=300)
    assert check.error_m == pytest.approx(0.6) and check.points.time_s.min() == START_S + 300


def test_kriging_a_dense_network_can_be_cancelled_before_each_solve(monkeypatch):
    events, solve = [], np.linalg.solve

    def counted(matrices, known):
        events.append(matrices.size)
        return solve(matrices, known)

    monkeypatch.setattr(np.linalg, "solve", counted)
    network = split_network(scatter(count=400, spread=0.06, epochs=2, noise_m=0.1), [])
    threat_table(
        network, FitSettings(estimator="kriging"), igps=igps((35, 135)), progress=lambda *_: events.append(0)
    )
    between_reports = [sum(run) for solving, run in groupby(events, bool) if solving]
    assert sum(between_reports) > 1_000_000 and max(between_reports) < 400_000
