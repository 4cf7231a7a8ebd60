"""The constant that levelling and biases leave in each arc, told apart from the ionosphere.

    delay = offset of the arc + ionosphere

The codes say that the offsets of one constellation are nearly one constant, that of the receivers. The phases
say more: an offset stays while its satellite rises and sets, and the ionosphere's part grows with the
obliquity. The ionosphere is not fitted but taken as random at each epoch, with a free smooth part and a
rough part whose size comes from the data. So the result has a covariance, and no steady slope is lost.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gnss.shell import SHELL_RADIUS_M

EPOCH_S = 600.0
"""Closer epochs only repeat each other."""
_LASTING_S = 3600.0  # A pierce point takes about so long to leave a structure behind.
_ROUGH_KM = 1000.0  # The distance over which the rough part changes.
_OWN_SHARE = 0.05  # Of the rough part's variance: what even the nearest pierce points do not share.
_FREE = 1e4  # The variance of a smooth term over that of the rough part: so large that the data decide.
_RECEIVER_M = 300.0  # So wide that it only keeps the fit solvable.
_ROUNDS = 5  # The weights hardly change after that.


@dataclass(frozen=True, eq=False)
class ArcSamples:
    """Delays, or differences of two stations' delays, about `EPOCH_S` apart and in the order of time."""

    epoch: Ints
    arc: Ints
    delay_m: Floats
    place: Floats
    """The unit vector of each pierce point."""
    rough: Floats
    """For each sample, the metres of delay for one unit of each component of the rough part."""
    smooth: Floats
    """The same for each smooth term."""


@dataclass(frozen=True, eq=False)
class ArcOffsets:
    """What to take from the delays of each arc, and how well that is known."""

    offset_m: Floats
    covariance_m2: Floats


def arc_offsets(samples: ArcSamples, sigma_m: Floats, receiver: Ints, least_roughness: float) -> ArcOffsets:
    """Estimate the offsets by generalised least squares.

    `sigma_m` says how far each arc may lie from its `receiver`'s constant. An arc that lies farther is given
    the sigma that it shows. `least_roughness` is in the units of `samples.rough`.
    """
    arcs = len(sigma_m)
    epochs, counts = np.unique(samples.epoch, return_counts=True)
    arc = by_epoch(samples.epoch, samples.arc.astype(float)).astype(np.int64)
    delay_m, weight = by_epoch(samples.epoch, samples.delay_m), _weights(samples)
    cells = (arc[:, :, None] * arcs + arc[:, None, :]).ravel()
    pull_m = np.einsum("eij,ej->ei", weight, delay_m)
    freedom = np.maximum(counts - samples.smooth.shape[1], 0)
    nearby = np.abs(epochs[:, None] - epochs) * EPOCH_S <= _LASTING_S
    member = (receiver[:, None] == np.unique(receiver)).astype(float)
    prior_m2 = sigma_m**2
    roughness = np.full(len(epochs), least_roughness**2)
    for _ in range(_ROUNDS):
        scale = EPOCH_S / _LASTING_S / roughness
        normal = np.bincount(cells, (weight * scale[:, None, None]).ravel(), arcs * arcs).reshape(arcs, arcs)
        # The receivers' constants are eliminated, which leaves this weight on the offsets.
        shared = member / prior_m2[:, None]
        totals = shared.sum(axis=0) + _RECEIVER_M**-2
        covariance_m2 = np.linalg.inv(normal + np.diag(1 / prior_m2) - (shared / totals) @ shared.T)
        pulls = np.bincount(arc.ravel(), (pull_m * scale[:, None]).ravel(), arcs)
        offset_m: Floats = covariance_m2 @ pulls.astype(float)
        prior_m2 = np.maximum(sigma_m**2, (offset_m - member @ (offset_m @ shared / totals)) ** 2)
        left_m = delay_m - offset_m[arc]
        misfit = np.einsum("ei,ei->e", left_m, np.einsum("eij,ej->ei", weight, left_m))
        # What the offsets have absorbed is roughness too.
        misfit += np.einsum("eij,eij->e", weight, covariance_m2.ravel()[cells].reshape(weight.shape))
        roughness = np.maximum(nearby @ misfit / np.maximum(nearby @ freedom, 1), least_roughness**2)
    return ArcOffsets(offset_m, covariance_m2)


def by_epoch(epoch: Ints, values: Floats) -> Floats:
    """Lay samples out with a row for each epoch, in their order, and zeros after them."""
    row = np.cumsum(np.diff(epoch, prepend=epoch[0]) > 0)
    slot = np.arange(len(row)) - np.searchsorted(row, row)
    table = np.zeros((row[-1] + 1, slot.max() + 1, *values.shape[1:]))
    table[row, slot] = values
    return table


def _weights(samples: ArcSamples) -> Floats:
    """Invert the covariance of each epoch's samples, for a roughness of one. Empty places weigh nothing."""

    def products(values: Floats) -> Floats:
        table = by_epoch(samples.epoch, values)
        return np.asarray(table @ table.transpose(0, 2, 1))

    held = by_epoch(samples.epoch, np.ones(len(samples.epoch)))[:, None]
    apart_km = np.sqrt(np.maximum(2 - 2 * products(samples.place), 0)) * (SHELL_RADIUS_M / 1000)
    own = np.eye(held.shape[-1])
    covariance = products(samples.rough) * (np.exp(-apart_km / _ROUGH_KM) + _OWN_SHARE * own)
    return np.asarray(np.linalg.inv(covariance + _FREE * products(samples.smooth) + own * (1 - held)) * held)
