"""Weighted least squares for many subsets at once, in closed form. The first axis names the term."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ionodesk.arrays import Floats

_PRODUCTS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))


def normal_terms(design: Floats) -> Floats:
    """Give each satellite's terms of the normal matrix: six of the position, and then four for each clock."""
    sight, clocks = np.moveaxis(design[..., :3], -1, 0), np.moveaxis(design[..., 3:], -1, 0)
    terms = [sight[i] * sight[j] for i, j in _PRODUCTS]
    return np.array(terms + [term for clock in clocks for term in (clock, *(clock * sight))])


@dataclass(frozen=True, eq=False)
class Normals:
    """The normal matrix of the position, with each clock eliminated."""

    matrix: Floats
    """Its upper triangle, row by row."""
    cofactors: tuple[tuple[Floats, Floats, Floats], ...]
    determinant: Floats
    means: list[Floats]
    """For each clock, the weighted mean of its lines of sight."""
    totals: list[Floats]
    """For each clock, the sum of its weights."""

    @classmethod
    def of(cls, sums: Floats) -> Self:
        """Take the weighted sums of `normal_terms`, and overwrite them."""
        # Each clock is eliminated by taking the lines of sight about their weighted mean.
        matrix, means, totals = sums[:6], [], []
        for at in range(6, len(sums), 4):
            totals.append(np.maximum(sums[at], 1e-300))
            means.append(sums[at + 1 : at + 4] / totals[-1])
            for index, (i, j) in enumerate(_PRODUCTS):
                matrix[index] -= means[-1][i] * sums[at + 1 + j]
        a, b, c, d, e, f = matrix
        aa, bb, cc = d * f - e * e, c * e - b * f, b * e - c * d
        dd, ee, ff = a * f - c * c, b * c - a * e, a * d - b * b
        trace = a + d + f
        least = 1e-14 * trace * trace * trace + 1e-100
        determinant = np.maximum(a * aa + b * bb + c * cc, least)
        return cls(matrix, ((aa, bb, cc), (bb, dd, ee), (cc, ee, ff)), determinant, means, totals)

    def solved(self, east: Floats | float, north: Floats | float, up: Floats | float) -> list[Floats]:
        """Multiply a vector by the inverse."""
        return [(p * east + q * north + r * up) / self.determinant for p, q, r in self.cofactors]

    def clocks(self, x: Floats, y: Floats, z: Floats) -> list[Floats]:
        """Give the clocks that go with a solved position, where their own right-hand side is zero."""
        return [-(mean[0] * x + mean[1] * y + mean[2] * z) for mean in self.means]
