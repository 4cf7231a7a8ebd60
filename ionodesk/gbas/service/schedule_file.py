"""A broadcast that the user brings as a table."""

from pathlib import Path

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import FileError
from ionodesk.formats.table import InputTable, read_table
from ionodesk.gbas.broadcast import (
    GROUND_STEP_M,
    MAX_GROUND_M,
    MAX_P,
    MAX_SIGMA_VIG_MM_KM,
    P_STEP,
    SIGMA_VIG_STEP_MM_KM,
)
from ionodesk.gbas.service.schedule import PeriodValues, Schedule
from ionodesk.gbas.service.settings import K_MD_E_STEP, SCALE_HEIGHT_STEP_M
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gnss.time import to_iso

# The step, the minimum and the maximum of each column.
_OF_PERIOD = {
    "sigma_vig_mm_km": (SIGMA_VIG_STEP_MM_KM, 0, MAX_SIGMA_VIG_MM_KM),
    "k_md_e": (K_MD_E_STEP, 0, 12.75),
    "refractivity_sigma": (1, 0, 255),
    "scale_height_m": (SCALE_HEIGHT_STEP_M, SCALE_HEIGHT_STEP_M, 25_500),
}
_OF_SATELLITE = {"sigma_pr_gnd_m": (GROUND_STEP_M, 0, MAX_GROUND_M), "p_value": (P_STEP, 0, MAX_P)}
_REQUIRED = ("time", "satellite", "sigma_vig_mm_km", *_OF_SATELLITE)
_OPTIONAL = ("valid_until", "elevation_deg", "k_md_e", "refractivity_sigma", "scale_height_m", "slope_mm_km")
_IGNORED = ("azimuth_deg", "inflation", "protected", "outage", "notice")


def read_schedule(path: Path, gbas: GbasSettings, step_s: float) -> Schedule:
    """A row with no sigma_pr_gnd is not broadcast. The case's settings stand in for optional columns.

    A period with no `valid_until` after its start lasts for the usual interval between the file's times, or
    for `step_s` if it has only one; but never past the next.
    """
    columns, optional = dict.fromkeys(_REQUIRED, ()), dict.fromkeys(_OPTIONAL, ())
    table = read_table(path, columns, optional, vital={"valid_until": "", "k_md_e": ""}, ignored=_IGNORED)
    starts_s, ends_s, notices = table.times("time"), table.times("valid_until"), list[str]()
    names, sent = (
        [name.upper() for name in table.texts("satellite")],
        ~np.isnan(table.numbers("sigma_pr_gnd_m")),
    )
    if not sent.any():
        raise FileError(path, "holds no broadcast values")
    _refuse(table, np.isnan(starts_s), "has no time")
    _refuse(table, sent & (np.array(names) == ""), "names no satellite")
    _refuse(table, ends_s < starts_s, "has a valid_until before its time")
    if (is_open := sent & ~(ends_s > starts_s)).any():
        times_s = np.unique(starts_s)
        held_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else step_s
        next_s = np.append(times_s, np.inf)[np.searchsorted(times_s, starts_s, side="right")]
        ends_s = np.where(is_open, np.minimum(starts_s + held_s, next_s), ends_s)
        notices.append(f"Values with no valid_until after their time are taken to stand for {held_s:g} s.")
    shared = np.column_stack(
        [starts_s, ends_s, *(_values(table, key, sent, gbas, notices) for key in _OF_PERIOD)]
    )
    slopes_mm_km = table.numbers("slope_mm_km")
    _refuse(table, sent & (slopes_mm_km < 0), "has a slope_mm_km below 0")
    if np.isfinite(slopes_mm_km[sent]).any():
        notices.append("Where the file gives a slope_mm_km, the check takes it as a true bound on the error.")
    own = np.column_stack(
        [
            *(_values(table, key, sent, gbas, notices) for key in _OF_SATELLITE),
            table.numbers("elevation_deg"),
            slopes_mm_km,
        ]
    )
    periods: dict[float, PeriodValues] = {}
    for row in np.flatnonzero(sent).tolist():
        values, satellites = periods.setdefault(starts_s[row], (tuple(shared[row]), {}))
        if values != tuple(shared[row]):
            raise FileError(
                path, "differs from an earlier row in a value that all satellites share", table.lines[row]
            )
        if names[row] in satellites:
            raise FileError(path, f"has a second row for {names[row]} at one time", table.lines[row])
        satellites[names[row]] = tuple(own[row])
    all_starts_s, first = np.unique(starts_s, return_index=True)
    in_order = [periods[start_s] for start_s in sorted(periods)]
    schedule = Schedule.of_periods(in_order, all_starts_s, ends_s[first], tuple(notices))
    if len(late_s := schedule.starts_s[1:][schedule.ends_s[:-1] > schedule.starts_s[1:] + 1e-3]):
        raise FileError(path, f"has two sets of values that are valid at {to_iso(late_s[0])}")
    return schedule


def _refuse(table: InputTable, wrong: Bools, cause: str) -> None:
    if wrong.any():
        raise FileError(table.name, cause, table.lines[int(wrong.argmax())])


def _values(table: InputTable, key: str, sent: Bools, gbas: GbasSettings, notices: list[str]) -> Floats:
    (step, low, high), values = (_OF_PERIOD | _OF_SATELLITE)[key], table.numbers(key)
    blank = np.isnan(values)
    _refuse(table, sent & blank & (key in _REQUIRED), f"has no {key}")
    _refuse(table, sent & ((values < low) | (values > high)), f"has a {key} outside {low:g} to {high:g}")
    steps = values[sent & ~blank] / step
    if np.any(np.abs(steps - np.round(steps)) > 1e-6):
        notices.append(f"Some values of {key} lie between the steps of the message, so they cannot be sent.")
    if (sent & blank).any():
        values = np.where(blank, getattr(gbas, key), values)
        notices.append(f"Where the file gives no {key}, the case's value of {getattr(gbas, key):g} is used.")
    return values
