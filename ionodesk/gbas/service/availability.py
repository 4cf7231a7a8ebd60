"""Service availability: that of each state of the constellation, weighted by the state's probability.

A station whose satellite is out screens what is left, so such a period is searched anew. There are far too
many pairs of period and outage for that, so a seeded sample stands for those that take a satellite from view.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints

_SAMPLE = 120, 300
"""Its least and largest size. Between them it is half the number of periods."""
_CANDIDATES = 5000
_MOST_OUT = 3


@dataclass(frozen=True, eq=False)
class OutageSample:
    """Periods in which an outage takes satellites from view."""

    periods: Ints
    sent: Bools
    """[sample, satellite]: what is left to broadcast."""
    counts: Ints
    """How often each was drawn."""
    probability: float
    """Of all that the sample stands for."""
    untouched: Floats
    """For every period, the probability that it keeps all its satellites."""


@dataclass(frozen=True)
class RunwayAvailability:
    """Of one runway end, or of all ends at once."""

    all_in_view: float
    weighted: float
    weighted_error: float
    """Two standard errors of the sample of outages."""
    longest_outage_s: float
    """With all satellites in service."""

    def meets(self, target: float) -> bool:
        """Whether the weighted availability reaches the target even at the low end of its error."""
        return self.weighted - self.weighted_error >= target - 1e-12


def sample_outages(sent: Bools, names: Sequence[str], probabilities: Sequence[float]) -> OutageSample:
    """Each constellation has its own state. With more than three of GPS out, there is no service."""
    random, chances = np.random.default_rng(0), np.array(probabilities)
    members = [np.flatnonzero([name[0] == system for name in names]) for system in ("G", "E")]
    untouched = np.ones(len(sent))
    for own in members:
        total = len(own)
        unseen = [
            sum(
                chances[out] * comb(total - seen, min(out, total)) / comb(total, min(out, total))
                for out in range(_MOST_OUT + 1)
            )
            for seen in range(total + 1)
        ]
        if own is not members[0]:
            unseen[0] += chances[-1]
        untouched *= np.array(unseen)[sent[:, own].sum(axis=1)]
    probability = max(float(1 - chances[-1] - untouched.mean()), 0.0)

    # The states of both constellations, given that something is out and that GPS is not lost.
    joint = np.outer(chances[:-1], chances if len(members[1]) else np.ones(1))
    joint[0, 0] = 0
    drawn = np.empty((0, 1 + len(names)), dtype=np.int64)
    if joint.any():
        states = np.unravel_index(
            random.choice(joint.size, _CANDIDATES, p=joint.ravel() / joint.sum()), joint.shape
        )
        periods = random.integers(len(sent), size=_CANDIDATES)
        left = sent[periods]
        for own, out in zip(members, states, strict=True):
            order = random.random((_CANDIDATES, len(own))).argsort(axis=1)
            left[:, own] &= (order >= out[:, None]) & (out[:, None] <= _MOST_OUT)
        drawn = np.column_stack([periods, left])[(left != sent[periods]).any(axis=1)][
            : np.clip(len(sent) // 2, *_SAMPLE)
        ]
    different, counts = np.unique(drawn, axis=0, return_counts=True)
    return OutageSample(different[:, 0], different[:, 1:] > 0, counts, probability, untouched)


def availability(
    starts_s: Floats, step_s: float, available: Bools, sample: OutageSample, sampled: Bools
) -> RunwayAvailability:
    """Compute a runway's availability from the verdict on every period, and on every item of the sample."""
    count = int(sample.counts.sum())
    share = float(sample.counts @ sampled / count) if count else 0.0
    # The second term keeps the error above zero when the whole sample agrees.
    error = 2 * np.sqrt(share * (1 - share) / count + 2.25 / count**2) if count else 0.0
    longest = run = 0
    for out, follows in zip(~available, np.diff(starts_s, prepend=-np.inf) < 1.5 * step_s, strict=True):
        run = (run * follows + 1) * out
        longest = max(longest, run)
    weighted = float(np.mean(sample.untouched * available)) + sample.probability * share
    weighted = min(weighted, float(available.mean()))  # Only the sample's error can put it higher.
    return RunwayAvailability(
        float(available.mean()), weighted, float(sample.probability * error), float(longest * step_s)
    )
