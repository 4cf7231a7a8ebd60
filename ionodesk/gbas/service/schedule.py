"""A broadcast as a table of periods: what the search gives to the check, and what a user's CSV file holds."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import FileError, IonoDeskError
from ionodesk.gbas.broadcast import (
    GROUND_STEP_M,
    MAX_GROUND_M,
    MAX_P,
    MAX_SIGMA_VIG_MM_KM,
    P_STEP,
    SIGMA_VIG_STEP_MM_KM,
)
from ionodesk.gbas.screening import Screening
from ionodesk.gbas.service.settings import K_MD_E_STEP, SCALE_HEIGHT_STEP_M
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gnss.time import from_iso, to_iso

# The step, the minimum and the maximum of each column.
_OF_PERIOD = {
    "sigma_vig_mm_km": (SIGMA_VIG_STEP_MM_KM, 0, MAX_SIGMA_VIG_MM_KM),
    "k_md_e": (K_MD_E_STEP, 0, 12.75),
    "refractivity_sigma": (1, 0, 255),
    "scale_height_m": (SCALE_HEIGHT_STEP_M, SCALE_HEIGHT_STEP_M, 25_500),
}
_OF_SATELLITE = {"sigma_pr_gnd_m": (GROUND_STEP_M, 0, MAX_GROUND_M), "p_value": (P_STEP, 0, MAX_P)}
_REQUIRED = ("time", "satellite", "sigma_vig_mm_km", *_OF_SATELLITE)

_Period = tuple[tuple[float, ...], dict[str, tuple[float, ...]]]
"""Its start, end and shared values; and for each satellite, its own values and its elevation."""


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
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, screening: Screening) -> Self:
        """The values of a screening, each held for its step."""
        gbas, periods = screening.setup.gbas, list[_Period]()
        for epoch in screening.epochs:
            if epoch.inflated:
                sent, sky = epoch.inflated.broadcast, epoch.sky
                own = zip(sent.sigma_pr_gnd_m, sent.p_value, sky.elevation_deg, strict=True)
                shared = sent.sigma_vig_mm_km, gbas.k_md_e, gbas.refractivity_sigma, gbas.scale_height_m
                periods.append(
                    (
                        (sky.time_s, sky.time_s + screening.step_s, *shared),
                        dict(zip(sky.satellites, own, strict=True)),
                    )
                )
        return cls._from(periods, ())

    @classmethod
    def _from(cls, periods: list[_Period], notices: tuple[str, ...]) -> Self:
        names = tuple(sorted({name for _, own in periods for name in own}))
        starts_s, ends_s, sigma_vig, k_md_e, sigma_n, h0_m = np.reshape(
            [one for one, _ in periods], (-1, 6)
        ).T
        table = [[own.get(name, (np.nan,) * 3) for name in names] for _, own in periods]
        ground_m, p_value, up_deg = np.reshape(table, (len(periods), len(names), 3)).transpose(2, 0, 1)
        return cls(
            names, starts_s, ends_s, sigma_vig, k_md_e, sigma_n, h0_m, ground_m, p_value, up_deg, notices
        )


def read_schedule(path: Path, gbas: GbasSettings, step_s: float) -> Schedule:
    """A broadcast CSV file. The case's settings stand in for the columns that it may leave out.

    A period with no `valid_until` after its start lasts for the shortest interval between the file's times,
    or for `step_s` if it has only one.
    """
    rows, notices = _rows(path), list[str]()
    periods: dict[float, _Period] = {}
    starts_s: set[float] = set()
    for line, row in rows:
        try:
            starts_s.add(start_s := from_iso(row["time"]))
            if not row["sigma_pr_gnd_m"]:
                continue
            if not (name := row["satellite"].upper()):
                raise ValueError("the satellite has no name")
            end_s = from_iso(row["valid_until"]) if row.get("valid_until") else start_s
            if end_s < start_s:
                raise ValueError("valid_until is before time")
            end_s = end_s if end_s > start_s else np.inf
            shared = (start_s, end_s, *(_number(row, key, gbas, notices) for key in _OF_PERIOD))
            earlier, own = periods.setdefault(start_s, (shared, {}))
            if earlier != shared:
                raise ValueError(f"the rows of {row['time']} differ in a value that all satellites share")
            if name in own:
                raise ValueError(f"{name} has a second row for {row['time']}")
            elevation_deg = _float(row, "elevation_deg") if row.get("elevation_deg") else np.nan
            own[name] = (*(_number(row, key, gbas, notices) for key in _OF_SATELLITE), elevation_deg)
        except (ValueError, IonoDeskError) as error:
            raise FileError(path, str(error), line) from None
    if not periods:
        raise FileError(path, "holds no broadcast values")
    held_s = float(np.diff(sorted(starts_s)).min()) if len(starts_s) > 1 else step_s
    if any(np.isinf(shared[1]) for shared, _ in periods.values()):
        notices.append(f"Values with no valid_until after their time are taken to stand for {held_s:g} s.")
    ordered = [
        ((start_s, start_s + held_s if np.isinf(shared[1]) else shared[1], *shared[2:]), own)
        for start_s, (shared, own) in sorted(periods.items())
    ]
    schedule = Schedule._from(ordered, tuple(notices))
    if len(late := np.flatnonzero(schedule.ends_s[:-1] > schedule.starts_s[1:] + 1e-3)):
        raise FileError(
            path, f"has two sets of values that are valid at {to_iso(schedule.starts_s[late[0] + 1])}"
        )
    return schedule


def _rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.reader(file, strict=True)
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error):
        raise FileError(path, "is not a CSV file in UTF-8") from None
    lines = [(line, cells) for line, cells in lines if any(cells)]
    header = [name.lower() for name in lines[0][1]] if lines else []
    if missing := [name for name in _REQUIRED if name not in header]:
        raise FileError(path, f"lacks the columns {', '.join(missing)}. Columns must be separated by commas")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise FileError(path, f"has the column {twice[0]} twice")
    for line, cells in lines[1:]:
        if len(cells) != len(header):
            raise FileError(path, f"has {len(cells)} cells, but the header has {len(header)}", line)
    return [(line, dict(zip(header, cells, strict=True))) for line, cells in lines[1:]]


def _float(row: dict[str, str], key: str) -> float:
    try:
        return float(row[key])
    except ValueError:
        raise ValueError(f"{key} is not a number (found '{row[key][:30]}')") from None


def _number(row: dict[str, str], key: str, gbas: GbasSettings, notices: list[str]) -> float:
    step, low, high = (_OF_PERIOD | _OF_SATELLITE)[key]
    if key in _REQUIRED or row.get(key):
        value = _float(row, key)
        if not low <= value <= high:
            raise ValueError(f"{key} must lie between {low:g} and {high:g} (found {row[key][:30]})")
        on_step = abs(value / step - round(value / step)) < 1e-6
        notice = (
            ""
            if on_step
            else f"Some values of {key} lie between the steps of the message, so cannot be sent."
        )
    else:
        value = float(getattr(gbas, key))
        notice = f"Where the file gives no {key}, the case's value of {value:g} is used."
    if notice and notice not in notices:
        notices.append(notice)
    return value
