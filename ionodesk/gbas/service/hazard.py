"""Whether a subset can be hazardous for any aircraft of a cell, at any moment of a window.

Within a window, S_vert is bounded by its three samples and their curvature, and sigma_vert from below by
(v'y)^2 / y'Ny, which holds for any y and is least at an end of the window. Between two sampled aircraft, the
MIEV and the protection levels are straight lines, kept off the limits by the fleet's margin. A cell is safe
if any one argument shows it to be; taking the better of two arguments sample by sample would not be sound.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.service.fleet import Fleet
from ionodesk.gbas.service.normals import Normals, normal_terms

_ELEMENTS = 250_000
"""The size of the largest array. It bounds memory and the time between chances to cancel."""
_STEADY = 0.5
"""A subset whose determinant falls below this share within a window is near a singularity, where S_vert can
take any value between the samples."""
_UNBOUNDED = 1e7
_START, _MIDDLE, _END = slice(0, -1, 2), slice(1, None, 2), slice(2, None, 2)


@dataclass(frozen=True, eq=False)
class Bounds:
    """Arrays [period, window, heading, class, sample, subset], with the satellite third for S_vert.

    The classes stand once more for each sigma_vig that an aircraft may hold from before.
    """

    low: Floats
    high: Floats
    sigma_m: Floats
    """The least sigma_vert in the window."""
    unsteady: Bools
    sampled_m2: Floats
    """sigma_vert squared, with every moment in place of the windows."""
    weights: Floats
    """[period, moment, class, sample, satellite]"""


def bounds(batch: PeriodBatch, values: Values, kept: Floats) -> Bounds:
    """Bound S_vert and the sigma, for subsets given as [period or 1, satellite, subset]."""
    fleet, design = batch.fleet, batch.design
    iono_m = batch.obliquity[:, :, None, None] * fleet.separation_km[:, None] / 1000
    rest_m2 = batch.fixed_m2 + values.ground_m[:, None, None, None] ** 2
    held_mm_km = [values.sigma_vig_mm_km[:, None, None, None, None], *np.array(batch.held_over_mm_km)]
    weights = np.concatenate([1 / (rest_m2 + (iono_m * mm_km) ** 2) for mm_km in held_mm_km], axis=2)
    periods, moments, classes, samples, count = weights.shape

    terms = normal_terms(design)
    sums = (terms[:, :, :, None, None] * weights).reshape(len(terms), periods, -1, count) @ kept
    normals = Normals.of(sums.reshape(len(terms), periods, moments, 1, classes, samples, -1))
    normal, determinant = normals.matrix, normals.determinant

    heading = np.radians(fleet.headings_deg)[:, None, None, None]
    east, north = (fleet.setup.gbas.glide_slope * turn(heading) for turn in (np.sin, np.cos))
    x, y, z = normals.solved(east, north, 1.0)
    sampled_m2 = x * east + y * north + z
    solved = np.stack([x, y, z, *normals.clocks(x, y, z)], axis=2)
    s_vert = (design @ solved.reshape(*solved.shape[:3], -1)).reshape(periods, moments, count, *x.shape[2:])
    s_vert *= np.moveaxis(weights, -1, 2)[:, :, :, None, :, :, None]

    start, middle, end = s_vert[:, _START], s_vert[:, _MIDDLE], s_vert[:, _END]
    bend = np.abs(start + end - 2 * middle) / 4  # Twice what a parabola can rise above its samples.
    within = kept[:, None, :, None, None, None]
    low = (np.minimum(np.minimum(start, middle), end) - bend) * within
    high = (np.maximum(np.maximum(start, middle), end) + bend) * within

    x, y, z = x[:, _MIDDLE], y[:, _MIDDLE], z[:, _MIDDLE]
    squares = x * x, 2 * x * y, 2 * x * z, y * y, 2 * y * z, z * z
    middle_m2 = np.abs(sampled_m2[:, _MIDDLE])
    most = np.maximum(middle_m2, 1e-100)
    for ends in (_START, _END):
        most = np.maximum(most, sum(square * n[:, ends] for square, n in zip(squares, normal, strict=True)))
    three = np.array([determinant[:, at] for at in (_START, _MIDDLE, _END)])
    unsteady = three.min(axis=0) < _STEADY * three.max(axis=0)
    return Bounds(low, high, middle_m2 / np.sqrt(most), unsteady, sampled_m2, weights)


def excess(batch: PeriodBatch, values: Values, limits: Bounds, *, thorough: bool) -> tuple[Floats, Floats]:
    """[period, window, end, class, cell, subset]: above zero, the subset may be hazardous there.

    It is the lesser of the MIEV's share above TEL and the VPL's share below VAL, for the worst aircraft of
    the cell. The second array says where in the cell that aircraft is, from 0 to 1. Unless `thorough`,
    only the cheap arguments are tried.
    """
    fleet, gbas = batch.fleet, batch.fleet.setup.gbas
    first, last = fleet.cells, fleet.cells + 1
    tel_m, val_m = (fleet.tel_m * (1 - fleet.margin))[:, None], (fleet.val_m * (1 + fleet.margin))[:, None]
    sizes, full_m = _sizes(batch, limits), batch.full_m
    mievs_m = [np.max([_two_largest(s * full_m[:, None, :, None, None, :, None]) for s in sizes], axis=0)]
    h0 = 1 - gbas.h0_multiplier * limits.sigma_m / val_m
    below = [_stretched(fleet, *_by_end(fleet, h0))]
    if thorough:
        if batch.impacts_m is not None:
            mievs_m.append(np.max([_worst_impact_m(size, batch.impacts_m) for size in sizes], axis=0))
        # One satellite must raise the ephemeris level throughout the cell, and keep its sign there.
        least = np.maximum(
            np.minimum(limits.low[..., first, :], limits.low[..., last, :]),
            -np.maximum(limits.high[..., first, :], limits.high[..., last, :]),
        )
        lever = (np.maximum(least, 0) * values.p_value[:, None, :, None, None, None, None]).max(axis=2)
        lever *= ~(limits.unsteady[..., first, :] | limits.unsteady[..., last, :])
        nearest_km = fleet.distance_km[:, None, :, None]
        at_first, at_last = (
            1 - (1000 * nearest_km[:, :, at] * lever[:, :, fleet.heading] + gbas.k_md_e * sigma_m) / val_m[at]
            for at, sigma_m in zip((first, last), _by_end(fleet, limits.sigma_m), strict=True)
        )
        below.append(_stretched(fleet, at_first, at_last))
    worst = _any_geometry_m(batch, limits.weights) / tel_m - 1
    worst, place = np.maximum(worst[..., first, :], worst[..., last, :]), np.ones(1)
    unsteady = limits.unsteady[..., first, :] | limits.unsteady[..., last, :]
    for miev_m in mievs_m:
        at_samples = (np.where(unsteady, _UNBOUNDED, each) for each in _by_end(fleet, miev_m / tel_m - 1))
        above = _stretched(fleet, *at_samples)
        for ends in below:
            own, where = _highest_of_lesser(*above, *ends)
            worst, place = np.minimum(worst, own), np.where(own < worst, where, place)
    start, finish = fleet.stretch[:, :, None, :, None]
    return np.where(fleet.reached[:, None, :, None], worst, -1.0), start + place * (finish - start)


def _by_end(fleet: Fleet, values: Floats) -> tuple[Floats, Floats]:
    """From [..., heading, class, sample, subset] to each end's values at both samples of each cell."""
    own = values if len(fleet.ends) == len(fleet.headings_deg) else values[:, :, fleet.heading]
    return own[..., fleet.cells, :], own[..., fleet.cells + 1, :]


def _stretched(fleet: Fleet, first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """A straight line through each cell, cut to the stretch that holds aircraft of each end."""
    if not fleet.service.ends:
        return first, last
    (start, finish), rise = fleet.stretch[:, :, None, :, None], last - first
    return first + start * rise, first + finish * rise


def every_excess(batch: PeriodBatch, values: Values, tick: Callable[[], None]) -> Floats:
    """[period, subset]: the largest excess of each subset."""
    subsets = batch.subsets
    scores = _by_subset(batch, values, subsets.T[None], False, tick)
    suspects = (scores > 0).sum(axis=1)
    # The dear arguments are tried on the suspects alone, in groups of periods that have about as many.
    group = np.ceil(np.log2(np.maximum(suspects, 0.5)))
    for level in np.unique(group[suspects > 0]):
        rows = np.flatnonzero(group == level)
        chosen = np.argsort(-scores[rows], axis=1, kind="stable")[:, : suspects[rows].max()]
        scores[rows[:, None], chosen] = chosen_excess(batch.take(rows), values.take(rows), chosen, tick)
    return scores


def chosen_excess(batch: PeriodBatch, values: Values, chosen: Ints, tick: Callable[[], None]) -> Floats:
    """Compute the excess for some subsets of each period only, given as rows of their indices."""
    return _by_subset(batch, values, batch.subsets[chosen].transpose(0, 2, 1), True, tick)


def _by_subset(
    batch: PeriodBatch, values: Values, kept: Floats, thorough: bool, tick: Callable[[], None]
) -> Floats:
    each = batch.fixed_m2[0].size * len(batch.fleet.headings_deg) * (1 + len(batch.held_over_mm_km))
    width = min(kept.shape[2], max(_ELEMENTS // each, 1))
    height = max(_ELEMENTS // (each * width), 1)
    scores = np.empty((len(batch), kept.shape[2]))
    for top in range(0, len(batch), height):
        rows = slice(top, top + height)
        some, theirs = batch.take(rows), values.take(rows)
        for left in range(0, kept.shape[2], width):
            tick()
            part = kept[rows if len(kept) > 1 else slice(None), :, left : left + width]
            cells = excess(some, theirs, bounds(some, theirs, part), thorough=thorough)[0]
            scores[rows, left : left + width] = cells.reshape(len(some), -1, part.shape[2]).max(axis=1)
    return np.nan_to_num(scores, nan=np.inf)


def sign_weights(scenario: Scenario) -> list[tuple[float, float]]:
    """Give the weights of a positive and a negative S_vert in a pair error, for each sign of that error."""
    if scenario.pair_error == "absolute":
        return [(1.0, 1.0)]
    opposite = scenario.opposite_weight if scenario.pair_error == "weighted" else 0.0
    return [(1.0, opposite), (opposite, 1.0)]


def _sizes(batch: PeriodBatch, limits: Bounds) -> list[Floats]:
    """Sizes of S_vert whose sum over a pair bounds the pair error: one array for each sign of that error."""
    signs = sign_weights(batch.fleet.setup.scenario)
    if len(signs) == 1:
        return [np.maximum(limits.high, -limits.low)]
    high, low = np.maximum(limits.high, 0), np.maximum(-limits.low, 0)
    return [np.maximum(up * high, down * low) for up, down in signs]


def _two_largest(values: Floats) -> Floats:
    """Sum the two largest values along the third axis."""
    largest, second = values[:, :, 0], np.zeros(1, values.dtype)
    for index in range(1, values.shape[2]):
        second = np.maximum(second, np.minimum(largest, values[:, :, index]))
        largest = np.maximum(largest, values[:, :, index])
    return largest + second


def _worst_impact_m(size: Floats, impacts_m: Floats) -> Floats:
    turned = size.transpose(0, 5, 1, 3, 4, 6, 2)
    errors_m = impacts_m @ turned.reshape(*turned.shape[:2], -1, size.shape[2]).swapaxes(2, 3)
    return np.asarray(np.moveaxis(errors_m.max(axis=2).reshape(turned.shape[:-1]), 1, 4))


def _any_geometry_m(batch: PeriodBatch, weights: Floats) -> Floats:
    """The largest MIEV of any usable subset, whatever its geometry.

    By Cauchy and Schwarz, |S1| e1 + |S2| e2 is at most sigma_vert sqrt((e1 / sigma1)^2 + (e2 / sigma2)^2).
    """
    fleet = batch.fleet
    most = np.maximum(np.maximum(weights[:, _START], weights[:, _MIDDLE]), weights[:, _END])
    ratios = np.moveaxis(most, -1, 2) * batch.full_m[:, None, :, None] ** 2
    sigma_m = fleet.val_m / fleet.setup.gbas.h0_multiplier
    return np.asarray(np.sqrt(_two_largest(ratios)) * sigma_m)[:, :, None, :, :, None]


def _highest_of_lesser(a0: Floats, a1: Floats, b0: Floats, b1: Floats) -> tuple[Floats, Floats]:
    """The maximum of the lesser of two straight lines, and its place: at an end, or where they cross."""
    gap0, gap1 = a0 - b0, a1 - b1
    crossing = np.clip(gap0 / np.where(gap0 == gap1, 1.0, gap0 - gap1), 0, 1)
    between = np.minimum(a0 + crossing * (a1 - a0), b0 + crossing * (b1 - b0))
    at0, at1 = np.minimum(a0, b0), np.minimum(a1, b1)
    ends = np.maximum(at0, at1)
    return np.maximum(between, ends), np.where(between > ends, crossing, at1 >= at0)
