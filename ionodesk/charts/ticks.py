"""Where an axis is labelled, and with what."""

import math

from ionodesk.charts.spec import Axis
from ionodesk.gnss.time import DAY_S, to_datetime

Ticks = list[tuple[float, str]]

_TIME_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LAST_TIME_S = 2e11  # The calendar ends soon after.


def ticks(axis: Axis, low: float, high: float, room: float) -> Ticks:
    """Round values between two view coordinates, with room for about so many plain numbers."""
    room = max(room, 2.5)
    if axis.names:
        every = max(1, math.ceil((high - low) / room))
        return [(at, axis.names[int(at)]) for at in _multiples(every, low, high) if 0 <= at < len(axis.names)]
    if axis.time:
        return _time_ticks(low, high, room) if max(abs(low), abs(high)) < _LAST_TIME_S and low > -1e10 else []
    if axis.log:
        return _log_ticks(max(low, -300), min(high, 300), room)
    step = _round_step((high - low) / room)
    while len(_multiples(step, low, high)) < 2 and high > low:  # One label alone gives no scale.
        step = _round_step(step / 2.5)
    return [(at, _number(at, step)) for at in _multiples(step, low, high)]


def axis_heading(axis: Axis, low: float, high: float) -> str:
    """The heading, with the date where the ticks give only the time of day."""
    if axis.time and high - low < 3 * DAY_S and 0 <= low < _LAST_TIME_S:
        return f"{axis.label}, {to_datetime(low + 0.05 * (high - low)):%Y-%m-%d}"
    return axis.heading


def reading(axis: Axis, value: float) -> str:
    """One value of an axis, for the read-out under the mouse."""
    if axis.names:
        return axis.names[round(value)] if 0 <= round(value) < len(axis.names) else ""
    if axis.time:
        return f"{to_datetime(round(value)):%Y-%m-%d %H:%M:%S}" if 0 <= value < _LAST_TIME_S else ""
    return f"{value:.5g} {axis.unit}".strip()


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * (1 - 1e-9))


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _number(value: float, step: float) -> str:
    if value and (abs(value) >= 1e6 or step < 1e-4):
        return f"{value:.4g}".replace("e+0", "e").replace("e-0", "e-").replace("-", "−")
    return f"{value:.{max(0, -math.floor(math.log10(step) + 1e-9)) if value else 0}f}".replace("-", "−")


def _time_ticks(low_s: float, high_s: float, room: float) -> Ticks:
    least_s = (high_s - low_s) / room
    step_s = next((float(step) for step in _TIME_STEPS_S if step >= least_s), None)
    if step_s is None:
        step_s = DAY_S * _round_step(max(1.4 * least_s / DAY_S, 1))
        return [(at, f"{to_datetime(at):%Y-%m-%d}") for at in _multiples(step_s, low_s, high_s)]
    clock = "%H:%M" if step_s >= 60 else "%H:%M:%S"
    midnight = "%d %b" if step_s >= 3600 else clock
    return [
        (at, to_datetime(at).strftime(clock if at % DAY_S else midnight))
        for at in _multiples(step_s, low_s, high_s)
    ]


def _log_ticks(low: float, high: float, room: float) -> Ticks:
    if high <= low:
        return []
    if high - low < 0.8:
        plain = ticks(Axis(), 10**low, 10**high, room)
        return [(math.log10(value), text) for value, text in plain if value > 0]
    every = max(1, math.ceil((high - low) / room))
    factors = (1, 2, 5) if 3 * (high - low) <= room else (1,)
    marks = []
    for power in _multiples(every, math.floor(low), high):
        for factor in factors:
            decade = "10" + str(int(power)).translate(_SUPERSCRIPTS)
            scientific = decade if factor == 1 else f"{factor}×{decade}"
            marks.append(
                (power + math.log10(factor), f"{factor * 10**power:g}" if -3 <= power <= 3 else scientific)
            )
    return [(at, text) for at, text in marks if low <= at <= high]
