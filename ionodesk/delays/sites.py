"""Files that carry one name, told apart where they are of different stations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.joining import SAME_EPOCH_S, by_rank
from ionodesk.delays.position import split_by_site
from ionodesk.delays.signal_choice import with_standard_names
from ionodesk.formats.equipment import Equipment
from ionodesk.formats.observations import Observations
from ionodesk.gnss.orbits import Orbits, nearest_index
from ionodesk.gnss.signals import CARRIERS_HZ, LIGHT_M_S
from ionodesk.jobs.progress import Progress, silent

_LEAST_COMMON_STEPS = 20  # Fewer show nothing, and a receiver may be replaced within a few epochs.
_MOST_COMMON_EPOCHS = 500
_SAME_PHASES_M = 0.00005  # Under RINEX's last digit: the same measurements, whatever the headers say.
_OTHER_PHASES_M = 0.001  # Rounding in a stream stays below this. The noise of two receivers seldom does.
_OTHER_RANGES_M = 3.0  # Smoothing and clock steering move one antenna's codes by less.
_LEAST_OVERLAP_S = 600.0
_HEADER_DOUBT_M = 10.0  # A receiver's own solution, which many headers hold, is good to a few metres.


@dataclass(frozen=True, eq=False)
class NamedSite:
    """The files of one receiver at one place, or of the receivers that followed each other there."""

    name: str
    files: list[Observations]
    notices: tuple[str, ...] = ()
    """Each reads on from the name."""

    @property
    def long_name(self) -> str:
        """The station's name with its country, if a header gives it."""
        return next((file.long_name for file in self.files if file.long_name), "")

    @property
    def header_m(self) -> Floats | None:
        """The position in the first header that has one."""
        return next((file.position_m for file in self.files if file.position_m is not None), None)


def named_sites(
    station: str, files: Sequence[Observations], orbits: Orbits | None, progress: Progress = silent
) -> list[NamedSite]:
    """The stations behind one name: `NAME` and `NAME-2`, or the nine-character names if those differ."""
    if len(files) < 2:
        return [NamedSite(station, list(files))] * len(files)
    countries = sorted({file.long_name for file in files} - {""})
    named: list[NamedSite] = []
    bases: list[str] = []
    for place in split_by_site(files, orbits, progress):
        here = sorted({file.long_name for file in place} - {""}) if len(countries) > 1 else []
        for base in here or [station]:
            own = [file for file in place if not here or (file.long_name or here[0]) == base]
            for number, group in enumerate(_by_receiver(own)):
                bases.append(base)
                notices = _position_notices(group)
                if number:
                    notices.append(f"stands for a second receiver that recorded as {base} at the same time.")
                elif bases.count(base) > 1:
                    notices.append(f"stands for files named {base} that were recorded at another place.")
                elif here:
                    notices.append(
                        f"keeps its long name, because {station} is also a station of another country."
                    )
                name = base if bases.count(base) == 1 else f"{base}-{bases.count(base)}"
                named.append(NamedSite(name, group, tuple(notices)))
    return named


def _by_receiver(files: Sequence[Observations]) -> list[list[Observations]]:
    """Files that cannot be one receiver's go into different groups, in the same order every day."""
    groups: list[list[Observations]] = []
    for file in sorted(by_rank(files), key=lambda file: file.times_s[:1].tolist()):
        free = [group for group in groups if not any(_are_two_receivers(file, other) for other in group)]
        if free:
            min(free, key=lambda group: _unlikeness(file, group[-1])).append(file)
        else:
            groups.append([file])
    return sorted(
        groups, key=lambda group: (_equipment(group[0]).receiver_number, _header_m(group[0]).tolist())
    )


def _equipment(file: Observations) -> Equipment:
    return file.equipment[0] if file.equipment else Equipment()


def _header_m(file: Observations) -> Floats:
    return np.zeros(3) if file.position_m is None else file.position_m


def _unlikeness(file: Observations, other: Observations) -> tuple[int, float]:
    changes = _equipment(other).changes_to(_equipment(file))
    return len(changes), float(np.linalg.norm(_header_m(file) - _header_m(other)))


def _are_two_receivers(one: Observations, other: Observations) -> bool:
    """Tell whether two sets of observations come from different receivers.

    Their common epochs decide, and their headers where those leave a doubt.
    """
    if not len(one.times_s) or not len(other.times_s):
        return False
    overlap_s = min(one.times_s[-1], other.times_s[-1]) - max(one.times_s[0], other.times_s[0])
    if overlap_s <= 0:
        return False
    apart = one.position_m is not None and other.position_m is not None
    apart = apart and _unlikeness(one, other)[1] > _HEADER_DOUBT_M
    renamed = len(one.equipment) == len(other.equipment) == 1 and _unlikeness(one, other)[0] > 0
    if (compared := _compared_m(with_standard_names(one), with_standard_names(other))) is None:
        return overlap_s > _LEAST_OVERLAP_S and (apart or renamed)
    phases_m, ranges_m = compared
    # One receiver can log twice, with different filters. So its name outweighs the noise of the phases.
    named = all(_equipment(file).receiver for file in (one, other))
    differ = ranges_m > _OTHER_RANGES_M or (phases_m > _OTHER_PHASES_M and not named)
    return phases_m > _SAME_PHASES_M and (differ or apart or renamed)


def _compared_m(one: Observations, other: Observations) -> tuple[float, float] | None:
    """How the files differ in two things that no clock can change; None if they have too little in common.

    These are the steps by which two phases part, and the code ranges from one satellite to the next.
    """
    nearest = nearest_index(other.times_s, one.times_s)
    common = np.flatnonzero(np.abs(other.times_s[nearest] - one.times_s) < SAME_EPOCH_S)[:_MOST_COMMON_EPOCHS]
    for system in (system for system in CARRIERS_HZ if system in one.systems and system in other.systems):
        a, b = one.systems[system], other.systems[system]
        rows_a = np.flatnonzero(np.isin(a.epoch, common))
        keys = (
            a.prn[rows_a] * len(other.times_s) + nearest[a.epoch[rows_a]],
            b.prn * len(other.times_s) + b.epoch,
        )
        _, in_a, rows_b = np.intersect1d(*keys, return_indices=True)
        apart = {
            k: a.values[k][rows_a[in_a]] - b.values[k][rows_b]
            for k in sorted(a.values.keys() & b.values.keys())
        }
        kinds = sorted(
            (k for k in apart if k[1] in CARRIERS_HZ[system]), key=lambda k: np.isnan(apart[k]).sum()
        )
        phases = [kind for kind in kinds if kind[0] == "L"]
        if not (second := next((kind for kind in phases if kind[1] != phases[0][1]), None)):
            continue
        first_m, second_m = (apart[k] * LIGHT_M_S / CARRIERS_HZ[system][k[1]] for k in (phases[0], second))
        if np.isfinite(steps_m := np.diff(first_m - second_m)).sum() >= _LEAST_COMMON_STEPS:
            code_m = next((apart[kind] for kind in kinds if kind[0] == "C"), np.zeros(len(rows_b)))
            ranges_m = np.nan_to_num(np.diff(code_m[np.argsort(b.epoch[rows_b], kind="stable")]))
            return float(np.nanmedian(np.abs(steps_m))), float(np.median(np.abs(ranges_m)))
    return None


def _position_notices(files: Sequence[Observations]) -> list[str]:
    headers_m = np.array([file.position_m for file in by_rank(files) if file.position_m is not None])
    apart_m = np.linalg.norm(headers_m - headers_m[0], axis=1).max() if len(headers_m) else 0.0
    if apart_m <= _HEADER_DOUBT_M:
        return []
    return [
        f"has headers whose positions differ by {apart_m:.0f} m. The longest file's is taken, unless a "
        "station table or the code ranges say otherwise."
    ]
