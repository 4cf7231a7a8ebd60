"""What all satellites share at an epoch is the receiver's clock: neither a slip nor ionosphere."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.batch import SIGMAS_PER_MAD, leading_median
from ionodesk.delays.series import Series, steps
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.jobs.progress import Progress, silent, stage, tracked

_MOST_SATELLITES = 16  # More would not improve a median, and would cost memory at 1 Hz.
_LEAST_SATELLITES = 3  # The fewest whose median one slip cannot move.
_BLIND_EPOCHS = 2  # A step is held against this many on each side, so a blind epoch spoils those too.
_LEAST_CODE_JUMP_M = 5.0  # Beyond the noise of a median of codes.
_CODE_AGREEMENT_M = 3.0  # Satellites that share a jump scatter by their code noise alone.
_NEAR_MILLISECOND_M = 20.0  # A jump this near to whole milliseconds is exactly that.
_MILLISECOND_M = LIGHT_M_S / 1000
_LEAST_TIME_STEP_S = 1e-4  # In a smaller step, no range changes by as much as the smallest slip.
_BLURRED_M = 0.03  # With less doubt on the clock, the smallest slip still stands out.
_LEAST_RATE_APART_M_S = 100.0  # Two satellites of closer range rates tell little of a step in time.
_LEAST_FOR_A_SLOPE = 5  # Satellites, so that one may have slipped.
_ASTRAY_M_S = 20.0  # An almanac's range rate errs by a tenth of this, another satellite's by ten times it.
_ASTRAY_PROBES = 30  # Enough for a majority to mean something.


@dataclass(frozen=True, eq=False)
class ReceiverClock:
    """A value for each epoch."""

    step_m: Floats
    """The clock's change since the epoch before, but for an offset that wanders slowly."""
    doubt_m: Floats
    """The uncertainty of that; infinite where too few satellites were tracked."""
    rough_step_m: Floats
    """The same change with no offset, good to a metre; NaN where too few satellites were tracked."""
    rough_doubt_m: Floats
    code_lag_m: Floats
    """The sum of the jumps that the phases made and the codes did not, or the other way round."""


def receiver_clock(all_series: Sequence[Series], epochs: int, progress: Progress = silent) -> ReceiverClock:
    """The clock from medians over satellites, which slips on a few of them do not move."""
    first, second, third = (
        tracked(all_series, stage(progress, at, at + 1 / 3), "Receiver clock") for at in (0, 1 / 3, 2 / 3)
    )
    # Differencing once more takes out each satellite's own drift, so that the median has a meaning.
    bend_m, spread_m, count = epoch_medians(
        ((s.epoch, steps(np.where(s.linked, s.free_step_m, np.nan))) for s in first), epochs
    )
    spread_m[count == 0] = np.inf
    doubt_m = np.minimum(spread_m, np.append(spread_m[1:], np.inf))  # A jump bends two epochs.
    too_few = (count > 0) & (count < _LEAST_SATELLITES)
    doubt_m[np.convolve(too_few, np.ones(2 * _BLIND_EPOCHS + 1))[_BLIND_EPOCHS:-_BLIND_EPOCHS] > 0] = np.inf

    rough_m, rough_doubt_m, count = epoch_medians(
        ((s.epoch, np.where(s.linked, s.free_step_m, np.nan)) for s in second), epochs
    )
    rough_m[count < _LEAST_SATELLITES] = np.nan

    jump_m, disagreement_m, voters = epoch_medians(
        ((s.epoch, np.where(s.follows, steps(s.wide_lane_m), np.nan)) for s in third), epochs
    )
    whole_m = np.round(jump_m / _MILLISECOND_M) * _MILLISECOND_M
    common = (
        (np.abs(jump_m) > _LEAST_CODE_JUMP_M)
        & (disagreement_m < _CODE_AGREEMENT_M)
        & (voters >= _LEAST_SATELLITES)
    )
    lag_m = np.where(
        (whole_m != 0) & (np.abs(jump_m - whole_m) < _NEAR_MILLISECOND_M),
        whole_m,
        np.where(common, jump_m, 0),
    )
    return ReceiverClock(np.cumsum(bend_m), doubt_m, rough_m, rough_doubt_m, np.cumsum(lag_m))


def follow_time_steps(all_series: Sequence[Series], clock: ReceiverClock, times_s: Floats) -> bool:
    """Mend the free phases where the instant of measurement stepped against its time tag. Tell if any was.

    That happens at a jump of the clock or of the tags, depending on the receiver. Each satellite then seems
    to jump by its range rate times the step, which would hide a slip.
    """
    tags_jump = np.abs(steps(steps(times_s))) > _LEAST_TIME_STEP_S
    clock_jumps = np.fmax(np.abs(steps(clock.step_m)), np.abs(steps(clock.code_lag_m)))
    epochs = np.flatnonzero(tags_jump | (clock_jumps > _LEAST_TIME_STEP_S * LIGHT_M_S))
    epochs = epochs[clock.doubt_m[epochs] > _BLURRED_M]
    seen: dict[int, list[tuple[Series, int]]] = defaultdict(list)
    for series in all_series if len(epochs) else ():
        sound = series.linked & np.append(False, series.linked[:-1])
        for row in np.flatnonzero(sound & np.isin(series.epoch, epochs)).tolist():
            seen[series.epoch.item(row)].append((series, row))
    mended = False
    for epoch in sorted(seen):
        rate_m_s = np.array([series.range_rate_m_s[row] for series, row in seen[epoch]], dtype=float)
        bend_m = np.array(
            [series.free_step_m[row] - series.free_step_m[row - 1] for series, row in seen[epoch]]
        )
        if step_s := _time_step_s(rate_m_s, bend_m):
            for (series, row), rate in zip(seen[epoch], rate_m_s, strict=True):
                series.free_step_m[row] -= step_s * rate
            mended = True
    return mended


def _time_step_s(rate_m_s: Floats, bend_m: Floats) -> float:
    """Fit the median slope of all pairs, which a slip or two do not move; 0 if it explains little."""
    first, second = np.nonzero(rate_m_s[:, None] - rate_m_s > _LEAST_RATE_APART_M_S)
    if len(rate_m_s) < _LEAST_FOR_A_SLOPE or not len(first):
        return 0.0
    step_s = float(np.median((bend_m[first] - bend_m[second]) / (rate_m_s[first] - rate_m_s[second])))
    before_m, after_m = (np.median(np.abs(m - np.median(m))) for m in (bend_m, bend_m - step_s * rate_m_s))
    return step_s if after_m < before_m / 3 else 0.0


def is_astray(series: Series, clock: ReceiverClock, interval_s: float) -> bool:
    """Whether the phases mostly run unlike the orbit and the clock, as no slip or ionosphere makes them."""
    rows = slice(None, None, len(series.epoch) // _ASTRAY_PROBES + 1)
    error_m = np.abs(series.free_step_m[rows] - clock.rough_step_m[series.epoch[rows]])[series.follows[rows]]
    return bool(np.count_nonzero(error_m > _ASTRAY_M_S * interval_s) > max(len(error_m), _ASTRAY_PROBES) / 2)


def epoch_medians(samples: Iterable[tuple[Ints, Floats]], epochs: int) -> tuple[Floats, Floats, Ints]:
    """At each epoch the median over satellites, their robust standard deviation, and their number."""
    table = np.full((epochs, _MOST_SATELLITES), np.inf)
    count = np.zeros(epochs, dtype=np.int64)
    for epoch, values in samples:
        before = count[epoch]
        (wanted,) = (np.isfinite(values) & (before < _MOST_SATELLITES)).nonzero()
        rows, column = epoch[wanted], before[wanted]
        table.put(rows * _MOST_SATELLITES + column, values[wanted])
        count[rows] = column + 1
    median = leading_median(table, count)
    table -= median[:, None]
    return median, SIGMAS_PER_MAD * leading_median(np.abs(table, out=table), count), count
