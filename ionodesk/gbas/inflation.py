"""Common inflation: sigma_vig first, then one factor on every sigma_pr_gnd (Rungruengwajiake 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import (
    GROUND_STEP_M,
    MAX_GROUND_M,
    MAX_SIGMA_VIG_MM_KM,
    SIGMA_VIG_STEP_MM_KM,
    BroadcastValues,
    rounded_up,
)
from ionodesk.gbas.subsets import Aircraft
from ionodesk.settings import Stored, setting

_STRIDE = 160
"""Rungs on which a witness is tried in one go."""


class Inflation(Stored):
    """How hazardous geometries are screened out."""

    method: Literal["common", "targeted"] = setting(
        "common", "Inflation",
        help="common: raise sigma_vig, and then sigma_pr_gnd by one factor for all satellites. targeted: "
        "raise P and sigma_pr_gnd for each satellite separately. A service raises only sigma_pr_gnd.",
    )  # fmt: skip
    rounding: bool = setting(
        True, "Round to broadcast steps", advanced=True,
        help="Round sigma_pr_gnd and P up to the steps of the broadcast message. Turn this off only to "
        "compare with other programs.",
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class Inflated:
    """Values that leave no subset hazardous."""

    method: Literal["none", "common", "targeted"]
    chosen: BroadcastValues
    """What was inflated is on its step; the rest is as the settings give it."""
    broadcast: BroadcastValues
    """Every value on its step, unless rounding is off."""
    ground_factor: float
    """The common factor; with targeted inflation, the largest of any satellite."""


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Ever larger values: a sigma_vig and a factor on sigma_pr_gnd for each rung."""

    sigma_vig_mm_km: Floats
    factor: Floats
    nominal: BroadcastValues
    rounding: bool

    def ground_m(self, rungs: slice) -> Floats:
        ground_m = self.factor[rungs, None] * self.nominal.sigma_pr_gnd_m
        return rounded_up(ground_m, GROUND_STEP_M) if self.rounding else ground_m

    def at(self, rung: int) -> BroadcastValues:
        ground_m = self.factor[rung] * self.nominal.sigma_pr_gnd_m
        values = BroadcastValues(float(self.sigma_vig_mm_km[rung]), ground_m, self.nominal.p_value)
        return values.rounded() if self.rounding else values


def common_inflation(
    aircraft: Sequence[Aircraft], kept: Floats, nominal: BroadcastValues, rounding: bool
) -> Inflated | None:
    """The first safe values on the way up; None if the broadcast maxima are reached first.

    sigma_vig rises in steps of 0.1 mm/km until it is safe both with sigma_pr_gnd as the settings give it and
    as it is rounded. Past 25.5 mm/km the factor rises in steps of 0.01 until the rounded values are safe.
    """
    search = _Search([one for one in aircraft if one.point.tel_m is not None], kept)
    start_mm_km = nominal.sigma_vig_mm_km
    steps = np.arange(int(start_mm_km / SIGMA_VIG_STEP_MM_KM + 1e-9) + 1, 256) / 10
    lowest = float(rounded_up(start_mm_km, SIGMA_VIG_STEP_MM_KM)) if rounding else start_mm_km
    sigma_vig = np.concatenate([[lowest], steps[steps > lowest]])
    exact = _Ladder(sigma_vig, np.ones(len(sigma_vig)), nominal, rounding=False)
    sent = _Ladder(sigma_vig, exact.factor, nominal, rounding)
    rung = search.first_safe(exact, 0)
    while rounding and rung is not None and (agreed := search.first_safe(sent, rung)) != rung:
        rung = None if agreed is None else search.first_safe(exact, agreed)
    if rung is not None:
        return Inflated("common" if rung else "none", exact.at(rung), sent.at(rung), 1.0)

    factors = np.arange(101, int(100 * MAX_GROUND_M / nominal.sigma_pr_gnd_m.max()) + 1) / 100
    ground = _Ladder(np.full(len(factors), MAX_SIGMA_VIG_MM_KM), factors, nominal, rounding)
    rung = search.first_safe(ground, 0)
    if rung is None:
        return None
    values = ground.at(rung)
    return Inflated("common", values, values, float(factors[rung]))


class _Search:
    """Finds the first safe rung of a ladder exactly, without trying every subset on every rung.

    Safety is not monotonic, since S and so the MIEV change with the weights: bisection is wrong. But one
    hazardous subset, a witness, proves a rung unsafe. So the witness alone is followed up the ladder, and all
    subsets are tried only on the rung where it ceases to be hazardous.
    """

    def __init__(self, aircraft: Sequence[Aircraft], kept: Floats) -> None:
        self._aircraft, self._kept = aircraft, kept

    def first_safe(self, ladder: _Ladder, rung: int) -> int | None:
        while rung < len(ladder.factor):
            witness = self._witness(ladder.at(rung))
            if witness is None:
                return rung
            rung = self._outlived(*witness, ladder, rung + 1)
        return None

    def _witness(self, values: BroadcastValues) -> tuple[Aircraft, Floats] | None:
        """A hazardous subset, the one likely to stay so the longest."""
        for one in self._aircraft:
            found = one.judge_subsets(self._kept, values)
            if found.hazardous.any():
                return one, self._kept[np.where(found.hazardous, found.vpl_m, np.inf).argmin()]
        return None

    @staticmethod
    def _outlived(aircraft: Aircraft, subset: Floats, ladder: _Ladder, rung: int) -> int:
        """The first rung from this one on which the subset is not hazardous."""
        p_value = ladder.at(0).p_value
        for start in range(rung, len(ladder.factor), _STRIDE):
            rungs = slice(start, start + _STRIDE)
            weights = aircraft.weights(ladder.sigma_vig_mm_km[rungs, None], ladder.ground_m(rungs))
            hazardous = aircraft.judge(subset * weights, p_value).hazardous
            if not hazardous.all():
                return start + int(hazardous.argmin())
        return len(ladder.factor)
