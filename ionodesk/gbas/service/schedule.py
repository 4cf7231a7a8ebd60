"""A broadcast as a table of periods: what the search gives to the check, and what a user's CSV file holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.screening import Screening

PeriodValues = tuple[tuple[float, ...], dict[str, tuple[float, ...]]]
"""Its start, end and shared values; and for each satellite, its own values, its elevation and its slope."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The periods that have values. Arrays are [period] or [period, satellite]; NaN is not broadcast."""

    satellites: tuple[str, ...]
    starts_s: Floats
    ends_s: Floats
    sigma_vig_mm_km: Floats
    k_md_e: Floats
    refractivity_sigma: Floats
    scale_height_m: Floats
    sigma_pr_gnd_m: Floats
    p_value: Floats
    elevation_deg: Floats
    """At the start of the period, where the table gives it."""
    slope_mm_km: Floats
    """The slope against which a satellite was screened, where that is not the threat model's."""
    openings_s: Floats
    """The starts that follow no period, not even one without values."""
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, screening: Screening) -> Self:
        """The values of a screening, each held for its step."""
        gbas, periods = screening.setup.gbas, list[PeriodValues]()
        for epoch in screening.epochs:
            if epoch.inflated:
                sent, sky = epoch.inflated.broadcast, epoch.sky
                slopes = np.nan * sky.elevation_deg if epoch.slopes_mm_km is None else epoch.slopes_mm_km
                own = zip(sent.sigma_pr_gnd_m, sent.p_value, sky.elevation_deg, slopes, strict=True)
                shared = sent.sigma_vig_mm_km, gbas.k_md_e, gbas.refractivity_sigma, gbas.scale_height_m
                periods.append(
                    (
                        (sky.time_s, sky.time_s + screening.step_s, *shared),
                        dict(zip(sky.satellites, own, strict=True)),
                    )
                )
        return cls.of_periods(periods, screening.times_s, screening.times_s + screening.step_s, ())

    @classmethod
    def of_periods(
        cls, periods: list[PeriodValues], all_starts_s: Floats, all_ends_s: Floats, notices: tuple[str, ...]
    ) -> Self:
        """Make it from the periods with values, and the times of all periods. Both are in order of time."""
        openings_s = all_starts_s[all_starts_s > np.append(-np.inf, all_ends_s[:-1]) + 1e-3]
        names = tuple(sorted({name for _, own in periods for name in own}))
        starts_s, ends_s, sigma_vig, k_md_e, sigma_n, h0_m = np.reshape(
            [one for one, _ in periods], (-1, 6)
        ).T
        table = [[own.get(name, (np.nan,) * 4) for name in names] for _, own in periods]
        ground_m, p_value, up_deg, slopes = np.reshape(table, (len(periods), len(names), 4)).transpose(
            2, 0, 1
        )
        return cls(
            names, starts_s, ends_s, sigma_vig, k_md_e, sigma_n, h0_m, ground_m, p_value, up_deg, slopes,
            openings_s, notices,
        )  # fmt: skip
