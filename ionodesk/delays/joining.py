"""One station's files as one run of epochs at one interval."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.signal_check import with_checked_signals
from ionodesk.delays.signal_choice import band_counts
from ionodesk.formats.equipment import Equipment, periods
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.jobs.progress import Progress, silent, tracked

SAME_EPOCH_S = 0.02  # Receivers let their clocks run some milliseconds off before they reset them.
_SAME_EPOCH_SHARE = 0.25  # Of a step, for data so fast that the next epoch lies within that.
_STEADY_EPOCHS = 10  # So many equal steps in a row are a rate of sampling, not a chance of gaps.
_LEAST_SHARE_OF_TIME = 0.05  # A slower stretch shorter than this must not thin all the rest.
_JITTER = 0.1  # Of an interval: steps that differ by less are the same rate.
_TAG_JITTER_S = 0.05  # An interval this near to whole seconds is whole.
_FASTER = 0.75  # A step under this share of another belongs to a faster rate; the next rate down is half.
_ON_GRID = 0.45  # Of the finest step: under a half, so that only one epoch is nearest to each grid time.
_LONGEST_INTERVAL_S = 300.0  # Rates with no shorter common multiple are thinned to the slowest instead.
_RANKING_ROWS = 1000  # Enough of a file's values to tell it from another.
_PRN_LIMIT = 1000


def join_observations(files: Sequence[Observations], progress: Progress = silent) -> Observations:
    """Join all of one station's files, with RINEX 3 type names and no sample twice.

    Where files overlap, a record with two phases beats one without, and then the longer file wins.
    """
    ranked = by_rank([with_checked_signals(file) for file in files])
    parts = [file for file in ranked if len(file.times_s)]
    if len(parts) < 2:
        return ranked[0]
    times_s, epochs = _common_epochs(parts)
    breaks = np.zeros(len(times_s), dtype=bool)
    for file, epoch in zip(parts, epochs, strict=True):
        breaks[epoch[file.breaks & (epoch >= 0)]] = True
    equipment = _joined_equipment(parts, times_s, epochs)
    breaks[np.searchsorted(times_s, [each.start_s for each in equipment[1:]])] = True
    relabelled: dict[str, tuple[str, ...]] = {}
    for cause, satellites in (item for file in parts for item in (file.relabelled or {}).items()):
        relabelled[cause] = tuple(sorted({*relabelled.get(cause, ()), *satellites}))
    systems = {
        system: _join_system(
            [
                (f.systems[system], epoch)
                for f, epoch in zip(parts, epochs, strict=True)
                if system in f.systems
            ]
        )
        for system in tracked(sorted({s for file in parts for s in file.systems}), progress, "Joining files")
    }
    return Observations(
        station=parts[0].station,
        version=parts[0].version,
        times_s=times_s,
        breaks=breaks,
        systems=systems,
        position_m=next((file.position_m for file in parts if file.position_m is not None), None),
        receiver=", ".join(dict.fromkeys(file.receiver for file in parts if file.receiver)),
        glonass_channels={k: v for file in reversed(parts) for k, v in file.glonass_channels.items()},
        synthetic=any(file.synthetic for file in parts),
        long_name=next((file.long_name for file in parts if file.long_name), ""),
        equipment=equipment,
        relabelled=relabelled,
    )


def by_rank(files: Sequence[Observations]) -> list[Observations]:
    """Longest first. The content breaks ties, so that the order of the files does not matter."""
    return sorted(files, key=_rank) if len(files) > 1 else list(files)


def repeated_epochs(files: Sequence[Observations]) -> dict[Observations, int]:
    """For each of a station's files, how many of its epochs give way to another's in all constellations."""
    ranked = by_rank(files)
    lost: dict[Observations, int] = {}
    for system in {system for file in files for system in file.systems} if len(files) > 1 else ():
        parts = [file for file in ranked if system in file.systems and len(file.times_s)]
        times_s, epochs = _common_epochs(parts) if parts else (np.empty(0), [])
        won = np.bincount(_owners(len(times_s), epochs), minlength=len(parts))
        for file, count in zip(parts, won.tolist(), strict=True):
            lost[file] = min(lost.get(file, len(file.times_s)), len(file.times_s) - count)
    return lost


def _owners(count: int, epochs: Sequence[Ints]) -> Ints:
    """For each epoch, the first file that has it."""
    owner = np.zeros(count, dtype=np.int64)
    for number, epoch in reversed(list(enumerate(epochs))):
        owner[epoch[epoch >= 0]] = number
    return owner


def _joined_equipment(
    files: Sequence[Observations], times_s: Floats, epochs: Sequence[Ints]
) -> tuple[Equipment, ...]:
    owner = _owners(len(times_s), epochs)
    changes = np.searchsorted(times_s, [e.start_s - SAME_EPOCH_S for f in files for e in f.equipment[1:]])
    timeline = []
    for at in np.union1d(np.flatnonzero(np.diff(owner, prepend=-1)), changes[changes < len(times_s)]):
        own, start_s = files[owner[at]].equipment, float(times_s[at])
        begun = [each for each in own if each.start_s <= start_s + SAME_EPOCH_S] or own[:1]
        timeline += [replace(each, start_s=start_s) for each in begun[-1:]]
    return periods(timeline)


@dataclass(frozen=True, eq=False)
class Sampling:
    """The epochs to use, and the interval between them."""

    interval_s: float
    kept: Bools
    notice: str = ""


def even_sampling(times_s: Floats, wanted_s: float | None = None) -> Sampling:
    """One interval for the whole station, since the noise of a rate, and so its threshold, depend on it.

    Data of several rates are thinned to the slowest that covers a twentieth of the time.
    """
    everything = np.ones(len(times_s), dtype=bool)
    if len(times_s) < 2:
        return Sampling(math.nan, everything)
    steps_s = np.diff(times_s)
    usual_s = _tidy(float(np.quantile(steps_s, 0.5, method="lower")))
    starts = np.flatnonzero(np.append(True, np.abs(np.diff(steps_s)) > _JITTER * steps_s[1:]))
    lengths = np.diff(np.append(starts, len(steps_s)))
    covered_s: dict[float, float] = {}
    origins_s: dict[float, float] = {}
    for start, length in zip(
        starts[lengths >= _STEADY_EPOCHS], lengths[lengths >= _STEADY_EPOCHS], strict=True
    ):
        span_s = times_s[start + length] - times_s[start]
        step_s = _tidy(span_s / length)
        step_s = next((seen_s for seen_s in covered_s if abs(seen_s - step_s) < _JITTER * step_s), step_s)
        covered_s[step_s] = covered_s.get(step_s, 0.0) + span_s
        origins_s.setdefault(step_s, times_s[start])
    least_s = _LEAST_SHARE_OF_TIME * sum(covered_s.values())
    rates_s = sorted(step_s for step_s, span_s in covered_s.items() if span_s >= least_s) or [usual_s]
    interval_s = math.lcm(*(round(step_s * 1000) for step_s in rates_s)) / 1000
    interval_s = interval_s if 0 < interval_s <= _LONGEST_INTERVAL_S else rates_s[-1]
    notice = ""
    finest_s = min([rates_s[0], *covered_s])
    if finest_s < _FASTER * interval_s:
        listed = " and ".join(f"{step_s:g}" for step_s in sorted({*rates_s, finest_s}))
        notice = (
            f"has data at {listed} s, all used at {interval_s:g} s. Open the faster files alone to use "
            "every epoch of theirs."
        )
    origin_s = origins_s.get(rates_s[-1], times_s[0])
    if wanted_s and round(wanted_s / interval_s) > 1:
        # The station's own epochs that lie nearest to whole multiples, so that stations stay in step.
        thinned_s = round(wanted_s / interval_s) * interval_s
        origin_s -= round(origin_s % thinned_s / interval_s) * interval_s
        interval_s = thinned_s
    elif not notice:
        return Sampling(interval_s, everything)
    off_grid_s = (times_s - origin_s + interval_s / 2) % interval_s - interval_s / 2
    return Sampling(interval_s, np.abs(off_grid_s) < _ON_GRID * finest_s, notice)


def _tidy(step_s: float) -> float:
    """An interval without the jitter of the time tags."""
    return float(
        round(step_s) if round(step_s) and abs(step_s - round(step_s)) < _TAG_JITTER_S else round(step_s, 3)
    )


def _rank(file: Observations) -> tuple[float, ...]:
    columns = [column for part in file.systems.values() for column in part.values.values()]
    return (
        -len(file.times_s),
        *file.times_s[:1],
        -sum(map(len, columns)),
        sum(float(np.nansum(column[:_RANKING_ROWS])) for column in columns),
    )


def _common_epochs(files: Sequence[Observations]) -> tuple[Floats, list[Ints]]:
    """The epochs of all files, and where each file's lie among them (-1 for one that is left out)."""
    taken: list[Floats] = []
    moved: list[Floats] = []
    for file in files:
        own_s = file.times_s.copy()
        step_s = float(np.median(np.diff(own_s))) if len(own_s) > 1 else 1.0
        near = [t for t in taken if t[0] <= own_s[-1] + step_s and t[-1] >= own_s[0] - step_s]
        fresh = np.ones(len(own_s), dtype=bool)
        if near:
            known_s = np.sort(np.concatenate(near))
            nearest_s = known_s[np.searchsorted((known_s[1:] + known_s[:-1]) / 2, own_s)]
            apart_s = np.abs(nearest_s - own_s)
            fresh = apart_s > min(SAME_EPOCH_S, _SAME_EPOCH_SHARE * step_s)
            own_s[~fresh] = nearest_s[~fresh]
            # A file on another grid must not be woven between the epochs of a better one.
            known_step_s = float(np.median(np.diff(known_s))) if len(known_s) > 1 else step_s
            woven = fresh & (apart_s < _FASTER * min(step_s, known_step_s))
            own_s[woven], fresh[woven] = np.nan, False
        if fresh.any():
            taken.append(own_s[fresh])
        moved.append(own_s)
    times_s = np.sort(np.concatenate(taken))
    return times_s, [np.where(np.isnan(own_s), -1, np.searchsorted(times_s, own_s)) for own_s in moved]


def _join_system(parts: Sequence[tuple[SystemObservations, Ints]]) -> SystemObservations:
    epoch = np.concatenate([epochs[part.epoch] for part, epochs in parts])
    prn = np.concatenate([part.prn for part, _ in parts])
    key = epoch * _PRN_LIMIT + prn
    order = np.lexsort(
        (np.concatenate([band_counts(part.values, len(part.prn)) < 2 for part, _ in parts]), key)
    )
    rows = order[(np.diff(key[order], prepend=-1) != 0) & (epoch[order] >= 0)]

    def gathered(columns: Sequence[Mapping[str, np.ndarray]], absent: np.generic) -> dict[str, np.ndarray]:
        return {
            kind: np.concatenate(
                [
                    own[kind] if kind in own else np.full(len(part.prn), absent)
                    for own, (part, _) in zip(columns, parts, strict=True)
                ]
            )[rows]
            for kind in sorted({kind for own in columns for kind in own})
        }

    return SystemObservations(
        epoch[rows],
        prn[rows],
        gathered([part.values for part, _ in parts], np.float64("nan")),
        gathered([part.loss_of_lock for part, _ in parts], np.uint8(0)),
    )
