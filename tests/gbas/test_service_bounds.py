"""Each bound that the service's search rests on, against the plain version at aircraft between the samples.

Random aircraft rarely meet the one subset and moment that a faulty bound lets through. These tests hold
every subset against its bound, hazardous or not, so a bound that is a little too low shows at once.
"""

import numpy as np
import pytest

from ionodesk.gbas.service.batch import PeriodBatch, service_subsets
from ionodesk.gbas.service.check import _subsets
from ionodesk.gbas.service.fleet import sampled_fleet
from ionodesk.gbas.service.hazard import _highest_of_lesser, bounds, chosen_excess, every_excess, excess
from ionodesk.gbas.service.levels import WorstLevels, worst_levels
from ionodesk.gbas.sigmas import Point
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import Periods, case_of


def tick():
    pass


def state(fleet, sample):
    """The distance and speed of a sample."""
    return fleet.distance_km[0, sample], (fleet.separation_km[sample] - fleet.distance_km[0, sample]) / 0.2


@pytest.mark.parametrize("changes", [{"span__step_s": 120}, {"orbits__galileo": True, "scenario__lost": 1}])
def test_s_vert_and_sigma_vert_keep_within_their_bounds_through_a_window(changes):
    periods = Periods(case_of(**{"span__step_s": 60, "site__heading_deg": 117} | changes), 8)
    fleet, random = periods.fleet, periods.random
    for batch, values, table, sky in periods:
        found = bounds(batch, values, batch.subsets.T[None])
        for _ in range(12):
            window, heading, kind, sample = (random.integers(size) for size in found.sigma_m.shape[1:5])
            el, az, _ = sky(60 * window + periods.between(0, 60))
            aircraft = *state(fleet, sample), fleet.headings_deg[heading], "AB"[kind]
            s, sigma_m, _ = plain.solve(periods.world, table, el, az, *aircraft, batch.subsets)
            at = heading, kind, sample
            steady = ~found.unsteady[0, window, 0, kind, sample]
            low, high = (each[0, window, :, *at].T for each in (found.low, found.high))
            slack = 2e-5 * np.abs(s).max(axis=1, keepdims=True)
            assert ((low - slack <= -s) & (-s <= high + slack))[steady].all()
            assert np.median(high - low) < 0.03
            ratio = found.sigma_m[0, window, *at] / sigma_m
            assert ratio[steady].max() < 1.0001
            assert np.median(ratio) > 0.98


CASES = {
    "bound": ("Memphis", {}),
    "signed": ("Memphis", {"scenario__pair_error": "signed", "scenario__lost": 3}),
    "weighted": ("Memphis", {"scenario__pair_error": "weighted", "service__min_distance_km": 0}),
    "Galileo": ("Memphis", {"orbits__galileo": True, "scenario__lost": 1, "span__step_s": 150}),
    "front": ("Memphis", {"scenario__kind": "front"}),
    "signed front": ("Memphis", {"scenario__kind": "front", "scenario__pair_error": "signed"}),
    "bubble": ("Bangkok", {"scenario__lost": 2, "scenario__declination_deg": 10}),
}


@pytest.mark.parametrize("name", CASES)
def test_no_usable_subset_is_nearer_to_a_hazard_than_its_excess_says(name):
    preset, changes = CASES[name]
    periods, gaps = Periods(case_of(preset, **{"span__step_s": 60} | changes), 6), []
    world, fleet, random = periods.world, periods.fleet, periods.random
    for batch, values, table, sky in periods:
        cells = excess(batch, values, bounds(batch, values, batch.subsets.T[None]), thorough=True)[0][0]
        most = cells.reshape(-1, cells.shape[-1]).max(axis=0)
        assert every_excess(batch, values, tick)[0].clip(0) == pytest.approx(most.clip(0), abs=1e-5)
        for _ in range(14):
            offset_s = periods.between(0, periods.step_s - 1e-3)
            distance_km, speed_m_s = periods.between(*world.distances), periods.between(*world.speeds)
            heading, kind, separation_km = *random.integers(2, size=2), distance_km + 0.2 * speed_m_s
            el, az, later = sky(offset_s)
            aircraft = distance_km, speed_m_s, fleet.headings_deg[heading], "AB"[kind]
            s, _, vpl_m = plain.solve(world, table, el, az, *aircraft, batch.subsets)
            struck, usable = plain.strikes(world, el, az, later, separation_km), np.flatnonzero(vpl_m <= 10)
            usable = usable[np.argsort(-np.abs(s[usable]).max(axis=1))[:6]]
            mievs_m = np.array([plain.miev(world, s[row], *struck) for row in usable])
            # Half of the margin is left for the bounds to use up.
            half = fleet.margin / 2
            true = np.minimum(mievs_m / (28.8 * (1 - half)) - 1, 1 - vpl_m[usable] / (10 * (1 + half)))
            window = int(offset_s // fleet.moments_s[2])
            cell = np.searchsorted(fleet.separation_km[1:-1], separation_km)
            gaps += list(cells[window, heading, kind, cell, usable] - true)
    assert len(gaps) > 100
    assert min(gaps) > 0
    assert np.median(gaps) < 0.12


@pytest.mark.parametrize(
    ("preset", "threat", "kind"),
    [("Memphis", "conus", "front"), ("Bangkok", "brazil", "front"), ("Bangkok", "apac", "bubble"),
     ("Bremen", "conus", "bubble")],
)  # fmt: skip
def test_the_impacts_of_a_period_cover_every_strike_at_any_moment_of_it(preset, threat, kind):
    changes = {"scenario__kind": kind, "scenario__declination_deg": -12, "scenario__lost": 0}
    periods = Periods(case_of(preset, threat=threat, span__step_s=180, **changes), 10)
    ratios = []
    for batch, _, _, sky in periods:
        for _ in range(5):
            sample = periods.random.integers(len(periods.fleet.zone))
            el, az, later = sky(periods.between(0, 180))
            alone, first, second = plain.strikes(
                periods.world, el, az, later, periods.fleet.separation_km[sample]
            )
            impacts_m, (i, j) = batch.impacts_m[0, sample], plain.pairs(len(el))
            assert (impacts_m.max(axis=0) >= 0.9999 * alone).all()
            assert (batch.full_m[0, :, sample] >= 0.9999 * impacts_m).all()
            for share in (0.15, 0.5, 0.85):
                ours = (share * impacts_m[:, i] + (1 - share) * impacts_m[:, j]).max(axis=0)
                theirs = (share * first + (1 - share) * second).max(axis=1)
                ratios += list(theirs / ours)
    assert 0.99 < max(ratios) < 1.0001


@pytest.mark.parametrize("gps_alone", [False, True])
def test_the_all_in_view_levels_are_those_of_the_worst_class_and_moment(gps_alone):
    periods = Periods(case_of(span__step_s=60, site__heading_deg=70, orbits__galileo=True), 6)
    for batch, values, table, sky in periods:
        kept = np.array([[row["satellite"] > "G" or not gps_alone for row in table]], float)
        expected_m = [
            max(
                plain.solve(periods.world, table, *sky(offset_s)[:2], 6, 85, heading_deg, aad, kept)[2][0]
                for offset_s in (0, 30, 60)
                for aad in "AB"
            )
            for heading_deg in (70, 250)
        ]
        found = worst_levels(batch, values, gps_alone=gps_alone)
        assert 10 * found.vertical[0, 0] == pytest.approx(expected_m, rel=1e-4)


def test_a_subset_that_passes_a_singular_geometry_between_samples_is_not_trusted():
    periods, seen = Periods(case_of(span__step_s=60, scenario__lost=12, threat="brazil"), 3), 0
    for batch, values, table, sky in periods:
        found = bounds(batch, values, batch.subsets.T[None])
        aircraft = *state(periods.fleet, 0), 180, "A"
        s = np.array(
            [
                plain.solve(periods.world, table, *sky(at)[:2], *aircraft, batch.subsets)[0]
                for at in range(0, 61, 6)
            ]
        )
        size = np.maximum(found.high, -found.low)[0, 0, :, 0, 0, 0].T
        escapes = (np.abs(s).max(axis=0) > 1.001 * size + 1e-3).any(axis=1)
        assert found.unsteady[0, 0, 0, 0, 0][escapes].all()
        seen += escapes.sum()
    assert seen


def test_a_value_that_is_not_a_number_counts_as_a_hazard():
    batch, values, _, _ = next(iter(Periods(case_of(), 1)))
    values.ground_m[0, 0] = np.nan
    assert (chosen_excess(batch, values, np.array([[0, 1]]), tick) > 0).all()


@pytest.mark.parametrize(("near_km", "slow_m_s"), [(1, 55), (0, 0), (5.9, 84)])
def test_the_samples_span_the_service_and_set_the_margin(near_km, slow_m_s):
    points = (Point(), Point(distance_km=20, height_m=900, tel_m=60), Point(distance_km=30, tel_m=None))
    case = case_of(points=points, service__min_distance_km=near_km, service__min_speed_m_s=slow_m_s)
    fleet = sampled_fleet(case.setup, case.service, 150)
    assert fleet.moments_s == pytest.approx(np.arange(0, 151, 25))
    assert set(fleet.zone) == {0, 1}
    for zone, (low_km, high_km), tel_m in ((0, (near_km, 6), 28.8), (1, (20, 20), 60)):
        own = fleet.zone == zone
        separation_km = fleet.separation_km[own]
        assert separation_km[[0, -1]] == pytest.approx([low_km + 0.2 * slow_m_s, high_km + 17])
        assert (
            separation_km[1:] <= np.maximum(1.2501 * separation_km[:-1], separation_km[:-1] + 0.126)
        ).all()
        # The nearest aircraft of each separation, also between samples.
        every_km = np.linspace(*separation_km[[0, -1]], 50)
        nearest_km = np.interp(every_km, separation_km, fleet.distance_km[0, own])
        assert nearest_km == pytest.approx(np.maximum(every_km - 17, low_km))
        assert set(fleet.tel_m[own]) == {tel_m}
    assert fleet.val_m[0] == 10 < fleet.val_m[-1]
    assert len(fleet.cells) == len(fleet.zone) - 2
    ratio = max(fleet.separation_km[at + 1] / max(fleet.separation_km[at], 0.5) for at in fleet.cells)
    assert fleet.margin == pytest.approx(np.log(ratio) ** 2 / 4 + 25 * 2e-4)


def plain_excess(batch, values, found, at):
    """Of one cell and subset under `bound`, by walking along the cell. Also which level screens it best."""
    (window, heading, kind, cell, subset), fleet = at, batch.fleet
    tel_m, val_m, ends = 28.8 * (1 - fleet.margin), 10 * (1 + fleet.margin), [cell, cell + 1]
    low, high = (each[0, window, :, heading, kind, :, subset][:, ends] for each in (found.low, found.high))
    sigma_m, full_m = found.sigma_m[0, window, heading, kind, ends, subset], batch.full_m[0][:, ends]
    mievs_m = np.sort(np.maximum(high, -low) * full_m, axis=0)[-2:].sum(axis=0)
    kept_sign = np.where(low.min(axis=1) > 0, low.min(axis=1), np.maximum(-high.max(axis=1), 0))
    lever = (kept_sign * values.p_value[0]).max()
    if found.unsteady[0, window, 0, kind, ends, subset].any():
        mievs_m, lever = np.full(2, 1e9), 0
    levels_m = 5.81 * sigma_m, 1000 * fleet.distance_km[0, ends] * lever + 3.8 * sigma_m
    above, *below = (
        np.linspace(*each, 2001) for each in (mievs_m / tel_m - 1, *(1 - np.array(levels_m) / val_m))
    )
    weights = found.weights[0, 2 * window : 2 * window + 3, kind][:, ends].max(axis=0).T
    anyway = np.sqrt(np.sort(weights * full_m**2, axis=0)[-2:].sum(axis=0)).max() * 10 / 5.81 / tel_m - 1
    options = [*(np.minimum(above, each).max() for each in below), anyway]
    return min(options), np.argmin(options)


@pytest.mark.parametrize("changes", [{}, {"threat": "germany"}, {"scenario__lost": 12}])
def test_the_excess_of_a_cell_is_that_of_its_best_argument(changes):
    periods, deciding = Periods(case_of(span__step_s=120, **changes), 3), set()
    for batch, values, _, _ in periods:
        values.p_value[:] *= 2
        found = bounds(batch, values, batch.subsets.T[None])
        cells = excess(batch, values, found, thorough=True)[0][0]
        for at in periods.random.integers(cells.shape, size=(150, 5)):
            expected, argument = plain_excess(batch, values, found, at)
            assert cells[*at] == pytest.approx(expected, abs=2e-4)
            deciding.add(argument)
    assert len(deciding) > 1


def test_a_subset_near_a_singularity_is_held_by_the_bound_for_any_geometry():
    for batch, values, _, _ in Periods(case_of(span__step_s=120, threat="germany"), 2):
        found = bounds(batch, values, batch.subsets.T[None])
        found.unsteady[:], found.sigma_m[:] = True, 0
        cells = excess(batch, values, found, thorough=True)[0][0]
        for at in np.ndindex(*cells.shape[:-1], 1):
            assert (cells[*at], 2) == pytest.approx(plain_excess(batch, values, found, at), abs=1e-6)


def test_the_highest_point_under_two_lines():
    a0, a1, b0, b1 = np.random.default_rng(0).normal(size=(4, 300))
    under = np.minimum(np.linspace(a0, a1, 10_001), np.linspace(b0, b1, 10_001))
    highest, place = _highest_of_lesser(a0, a1, b0, b1)
    assert highest == pytest.approx(under.max(axis=0), abs=1e-3)
    assert place == pytest.approx(under.argmax(axis=0) / 10_000, abs=1e-3)


def test_periods_give_the_same_together_as_alone():
    periods = Periods(case_of("Bangkok", scenario__lost=1, scenario__declination_deg=0), 12)
    group = max(periods.groups(99), key=lambda group: len(group.rows))
    rows, slots = group.rows, group.slots

    def found(some):
        batch = PeriodBatch.of(periods.tracks.of(rows[some], slots[some]), 0, periods.fleet, periods.threat)
        chosen = np.arange(len(rows))[some, None] + np.array([0, 1])
        return chosen_excess(batch, batch.nominal, chosen, tick)

    alone = np.concatenate([found(slice(row, row + 1)) for row in range(len(rows))])
    assert len(rows) > 2 and found(slice(None)) == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize(
    ("galileo", "gps", "lost"), [(0, 6, 3), (2, 4, 2), (3, 3, 2), (4, 5, 5), (5, 1, 2), (6, 5, 1)]
)
def test_the_search_and_the_check_have_every_subset_that_gives_a_position(galileo, gps, lost):
    def rows(subsets):
        return {tuple(row) for row in subsets}

    both = rows(plain.subsets(("E",) * galileo + ("G",) * gps, lost))
    alone = {(0,) * galileo + row for row in rows(plain.subsets(("G",) * gps, lost))}
    assert rows(_subsets(galileo, gps, lost)) == both
    assert rows(service_subsets(galileo + gps, galileo, lost)) == both | alone


def test_the_nominal_ground_sigma_is_the_largest_of_the_period():
    for batch, *_ in Periods(case_of(), 3):
        assert batch.ground_m == pytest.approx(plain.nominal_ground(batch.elevation_deg).max(axis=1))


def test_the_faulted_and_the_lateral_levels_and_the_worst_zone_count():
    periods = Periods(case_of(span__step_s=60, site__heading_deg=70, gbas__b_value_m=2), 2)
    for batch, values, table, sky in periods:
        kept, ground_m2, faulted_m, lateral_m = np.ones((1, len(table))), values.ground_m[0] ** 2, [], []
        for el, az, aad in ((*sky(offset_s)[:2], aad) for offset_s in (0, 30, 60) for aad in "AB"):
            for levels_m, across in ((faulted_m, False), (lateral_m, True)):
                (s,), (sigma_m,), _ = plain.solve(periods.world, table, el, az, 6, 85, 70, aad, kept, across)
                levels_m.append(2 * np.abs(s).sum() + 2.898 * np.sqrt(sigma_m**2 + s**2 @ ground_m2 / 2))
        found = worst_levels(batch, values)
        assert 10 * found.vertical[0, 0, 0] == pytest.approx(max(faulted_m), rel=1e-4)
        assert found.lateral[0, 0, 0] * 40 == pytest.approx(max(lateral_m), rel=1e-4)
    levels = WorstLevels(np.array([[[1, 0.2], [0.5, 0.3]]]), np.array([[[0.1, 0.1], [0.1, 2]]]))
    assert levels.by_end.tolist() == [[1, 2]]
