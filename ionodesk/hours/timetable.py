"""Making and editing a timetable so that it always covers every moment once."""

from collections.abc import Collection, Sequence
from typing import Literal

from ionodesk.errors import SettingError
from ionodesk.hours.local_time import SLOTS_PER_HOUR
from ionodesk.hours.windows import ALL_MONTHS, Window, check_timetable, month_runs, months_from

DAY, NIGHT, CALM_NIGHT = "Day", "Night", "Night out of season"


def day_and_night(from_h: float, to_h: float, months: Collection[int] = ALL_MONTHS) -> tuple[Window, ...]:
    """Make the timetable of a night with these hours and this season."""
    day, night = Window(name=DAY, from_h=to_h, to_h=from_h), Window(name=NIGHT, from_h=from_h, to_h=to_h)
    return with_season((day, night), months)


def with_edge_moved(windows: Sequence[Window], old_h: float, new_h: float) -> tuple[Window, ...]:
    """Move every opening and closing at one hour to the quarter of an hour that is nearest to another."""
    new_h = round(new_h * SLOTS_PER_HOUR) / SLOTS_PER_HOUR % 24
    moved = tuple(
        window.replace(
            **{end: new_h for end in ("from_h", "to_h") if getattr(window, end) % 24 == old_h % 24}
        )
        if window.length_h < 24
        else window
        for window in windows
    )
    check_timetable(moved)
    return moved


def with_season(windows: Sequence[Window], months: Collection[int]) -> tuple[Window, ...]:
    """Give the night these months. In the others, its hours keep or take the values of the day."""
    named = {window.name: window for window in windows}
    if DAY not in named or NIGHT not in named:
        raise SettingError(f"Only a timetable with the windows '{DAY}' and '{NIGHT}' has a season.")
    if not months:
        raise SettingError("The season needs at least one month.")
    night, others = named[NIGHT].replace(months=tuple(months)), tuple(set(ALL_MONTHS) - set(months))
    calm = named.pop(CALM_NIGHT, named[DAY].replace(name=CALM_NIGHT, sigma_vig_mm_km=night.sigma_vig_mm_km))
    named[NIGHT] = night
    if others:
        named[CALM_NIGHT] = calm.replace(from_h=night.from_h, to_h=night.to_h, months=others)
    check_timetable(changed := tuple(named.values()))
    return changed


def with_season_edge_moved(
    windows: Sequence[Window], old: int, new: int, edge: Literal["first", "last"]
) -> tuple[Window, ...]:
    """Make another month the first or the last of one run of the night's season."""
    months = next(window.months for window in windows if window.name == NIGHT)
    first, last = next(run for run in month_runs(months) or [(1, 12)] if run[edge == "last"] == old)
    moved = months_from(new, last) if edge == "first" else months_from(first, new)
    return with_season(windows, {*months} - {*months_from(first, last)} | {*moved})
