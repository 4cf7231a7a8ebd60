"""The pulses within a span that the engineer chose, whatever the thresholds say."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.correlation import correlate
from ionodesk.fronts.event import Span
from ionodesk.fronts.grouping import LAG_PENALTY
from ionodesk.fronts.passes import Pass, passes
from ionodesk.fronts.pulses import Pulse, pulses_above

_CUT_WEIGHT = 0.3
"""A pulse that the data cut off cannot be timed, so it is the main one only if it is far the largest."""
_CLEAR_SHARE = 0.3
"""A rise or fall below this share of the largest is a ripple beside what the engineer meant."""
_FLOOR_SHARE = _CLEAR_SHARE / 2
"""A pulse lasts down to half of that, as one that is detected lasts down to half of its threshold."""
_LEAST_SAMPLES = 3
"""A span is taken to be at least so long, so that it has a background on both sides."""
_SMOOTHING_PARTS = 40
"""The rate is averaged over the span divided by this, which keeps a wave of several crests."""


def marked_pulses(span: Span, stations: Mapping[str, StationDelays], radius_m: float) -> list[Pulse]:
    """The main rise or fall in the span, and its counterpart at each other station; the main one first.

    The whole span is correlated, so a wave of several crests is matched as a whole. Where it names no
    stations, those within the radius of the main one serve.
    """
    by_station = {}
    for name in sorted(span.stations or stations):
        if name in stations and span.satellite in stations[name].tracks:
            stretches = passes(stations[name], stations[name].tracks[span.satellite])
            seen = max(stretches, key=lambda seen: _covered_s(seen, span), default=None)
            if seen and _covered_s(seen, span) > 0 and (pulses := _within(seen, span)):
                by_station[name] = pulses
    if not by_station:
        return []
    every = [pulse for pulses in by_station.values() for pulse in pulses]
    main = max(every, key=lambda pulse: abs(pulse.height_mm) * (1 if pulse.whole else _CUT_WEIGHT))
    site_m = main.seen.delays.position_m
    apart_m = {name: float(np.linalg.norm(stations[name].position_m - site_m)) for name in by_station}
    others = [
        name for name in by_station if name != main.station and (span.stations or apart_m[name] <= radius_m)
    ]
    return [
        main,
        *(_counterpart(main, by_station[name], span) for name in sorted(others, key=apart_m.__getitem__)),
    ]


def _counterpart(main: Pulse, pulses: list[Pulse], span: Span) -> Pulse:
    alike = [pulse for pulse in pulses if pulse.height_mm * main.height_mm > 0] or pulses
    largest_mm = max(abs(pulse.height_mm) for pulse in alike)
    alike = [pulse for pulse in alike if abs(pulse.height_mm) > _CLEAR_SHARE * largest_mm]
    return max(alike, key=lambda pulse: correlate(main, pulse).coefficient * _nearness(main, pulse, span))


def _nearness(main: Pulse, pulse: Pulse, span: Span) -> float:
    """Weigh a pulse by its nearness in time: of two equal matches, the nearer is the likelier."""
    return 1 - LAG_PENALTY * abs(pulse.middle_s - main.middle_s) / max(span.end - span.start, 1.0)


def _covered_s(seen: Pass, span: Span) -> float:
    return float(min(seen.time_s[-1], span.end) - max(seen.time_s[0], span.start))


def _background_mm_s(time_s: Floats, rate_mm_s: Floats, rows: slice) -> Floats:
    """A straight line through medians, which a pulse does not pull."""
    thirds = zip(np.array_split(time_s[rows], 3), np.array_split(rate_mm_s[rows], 3), strict=True)
    middles = np.array([(np.median(times), np.median(rates)) for times, rates in thirds if len(times)])
    change = middles[-1] - middles[0]
    trend_mm_s = (time_s - middles[0, 0]) * change[1] / max(change[0], 1.0)
    return np.asarray(trend_mm_s + np.median((rate_mm_s - trend_mm_s)[rows]))


def _within(seen: Pass, span: Span) -> list[Pulse]:
    length_s = max(span.end - span.start, _LEAST_SAMPLES * seen.interval_s)
    level_mm_s = seen.mean_rate_mm_s(length_s / _SMOOTHING_PARTS)
    level_mm_s -= _background_mm_s(
        seen.time_s, level_mm_s, seen.between(span.start - length_s, span.end + length_s)
    )
    inside = (seen.time_s > span.start) & (seen.time_s - seen.step_s < span.end)
    peak_mm_s = np.abs(level_mm_s[inside]).max(initial=0.0)
    floor_mm_s = np.full(len(level_mm_s), _FLOOR_SHARE * peak_mm_s)
    clear = np.abs(level_mm_s) > _CLEAR_SHARE * peak_mm_s
    near = (seen.time_s > span.start - length_s) & (seen.time_s < span.end + length_s)
    pulses = pulses_above(seen, level_mm_s, floor_mm_s, clear & near)
    return [
        replace(pulse, context_s=(min(span.start, pulse.flanked_s[0]), max(span.end, pulse.flanked_s[1])))
        for pulse in pulses
        if span.start <= pulse.middle_s <= span.end
    ] or [pulse for pulse in pulses if pulse.start_s < span.end and pulse.end_s > span.start]
