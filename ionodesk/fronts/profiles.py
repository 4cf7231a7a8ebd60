"""The shapes that a front's ramp may have, from the wedge of the threat models to a tanh."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats

_LEAST_STRAIGHTNESS = 0.1
"""That of rounding 1. The straight part is then too short to tell from a tanh, yet nothing divides by
zero."""


@dataclass(frozen=True)
class Profile:
    """A rise from 0 to 1 about place 0, where its steepness is 1: a wedge smoothed by a logistic kernel."""

    rounding: float
    """Of its corners: from 0 for a wedge to 1 for a tanh."""

    def __call__(self, place: Floats) -> tuple[Floats, Floats]:
        """Give the profile's value and its derivative at each place."""
        if self.rounding == 0:
            return np.clip(place + 0.5, 0, 1), (np.abs(place) < 0.5).astype(float)
        straightness = 1 / self.rounding - (1 - _LEAST_STRAIGHTNESS)
        length = np.tanh(straightness)
        scale = length / (4 * straightness)
        first, last = (place + length / 2) / scale, (place - length / 2) / scale
        value = scale / length * (np.logaddexp(0, first) - np.logaddexp(0, last))
        return value, (np.tanh(first / 2) - np.tanh(last / 2)) / (2 * length)


class _HalfWave(Profile):
    """A sine from trough to crest: rounded all along, yet with no tails, unlike any smoothed wedge."""

    def __call__(self, place: Floats) -> tuple[Floats, Floats]:
        angle = np.clip(2 * place, -np.pi / 2, np.pi / 2)
        return (1 + np.sin(angle)) / 2, np.cos(angle)


WEDGE = Profile(0.0)
SMOOTHED = tuple(map(Profile, (0.12, 0.25, 0.4, 0.6, 1.0)))
"""The roundings that are tried. What lies between them goes into the range of the slope."""
HALF_WAVE = _HalfWave(0.4)
"""Its rounding only ranks it among the others."""
