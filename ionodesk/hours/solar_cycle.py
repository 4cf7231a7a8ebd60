"""Where a year lies in the solar cycle."""

CYCLES = ((22, 1986, 1989), (23, 1996, 2001), (24, 2008, 2014), (25, 2019, 2024))
"""Each solar cycle's number, with the years of the minimum that began it and of its maximum.

They follow the smoothed sunspot number. Cycle 23 had two peaks, in 2000 and 2001.
"""
_LAST_KNOWN_YEAR = 2028
"""The next minimum has not been observed, so later years cannot be placed."""


def solar_phase(year: int) -> str:
    """Name the phase, such as `declining phase of cycle 23`."""
    if not CYCLES[0][1] <= year <= _LAST_KNOWN_YEAR:
        return "not known"
    for number, minimum, maximum in CYCLES:
        if abs(year - maximum) <= 1:
            return f"near the maximum of cycle {number}"
        if abs(year - minimum) <= 1:
            return f"near the minimum between cycles {number - 1} and {number}"
    number, _, maximum = next(cycle for cycle in reversed(CYCLES) if cycle[1] <= year)
    return f"{'rising' if year < maximum else 'declining'} phase of cycle {number}"


def is_near_maximum(year: int) -> bool:
    """Whether the year lies within one of a solar maximum that has been observed."""
    return any(abs(year - maximum) <= 1 for _, _, maximum in CYCLES)
