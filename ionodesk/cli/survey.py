"""`ionodesk survey`: activity by station and day over an archive."""

from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import (
    OUTPUT_FILE,
    json_option,
    paths_argument,
    scheduler_option,
    setting_options,
    with_options,
    workers_option,
)
from ionodesk.cli.output import TerminalProgress, print_content, print_json, warn
from ionodesk.cli.running import Runner
from ionodesk.delays.settings import DelaySettings
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.hours.activity import hours_facts, hours_table
from ionodesk.figures.survey import days_table
from ionodesk.formats.csv_export import write_csv
from ionodesk.gnss.time import to_iso
from ionodesk.study.archive.sorting import gather_archive
from ionodesk.study.archive.spool import Spool
from ionodesk.study.document import Study
from ionodesk.study.plain import plain
from ionodesk.study.steps.hourly import hourly
from ionodesk.study.steps.s4 import S4
from ionodesk.study.steps.survey import SURVEY, Survey
from ionodesk.survey.ranking import Day, IndexSettings, RankSettings, SurveyedStationDay, SurveyScope

_FIGURES = (
    "samples",
    "bad_samples",
    "samples_over_limit",
    "max_grad_rot_mm_km",
    "max_aatr_tecu_min",
    "max_roti_tecu_min",
)
_STATION = ("station", "lat_deg", "lon_deg", "hours", *_FIGURES, "synthetic")
_DAY = (*_FIGURES, "activity", "level", "rank", "max_kp", "ap", "min_dst_nt")
_MOST_ROWS = 30


@click.command("survey")
@paths_argument
@setting_options(
    SurveyScope, first_day="--from", last_day="--to",
    south_deg="--south", north_deg="--north", west_deg="--west", east_deg="--east",
)  # fmt: skip
@setting_options(DelaySettings, mask_deg="--mask")
@setting_options(IndexSettings, limit_mm_km="--limit")
@setting_options(RankSettings, quiet_days="--propose", quiet_aatr_tecu_min="--quiet-aatr")
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write a row for each station and day.")
@click.option(
    "--by-station", is_flag=True, help="With --json, add each station's figures and largest gradients."
)
@click.option(
    "--by-hour", is_flag=True, help="Add the activity by month and local hour, with the S4 of any ISMR files."
)
@workers_option
@scheduler_option
@json_option
def command(
    paths: tuple[Path, ...],
    csv_path: Path | None,
    by_station: bool,
    by_hour: bool,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Rank an archive's days by ionospheric activity, and propose quiet ones.

    PATH holds observations, orbits and any files of indices or of S4. A survey that was stopped goes on
    where it was, and only new files are read.
    """
    study = Study()
    for path in ("data", "survey.scope", "survey.indices", "survey.ranking"):
        study = study.with_value(path, with_options(study.at(path), options))
    inputs, skipped = gather_archive(paths, TerminalProgress())
    for message in skipped:
        warn(message)
    study, runner = study.replace(inputs=inputs), Runner(workers, scheduler)
    s4 = runner.run(S4, study) if by_hour else ()
    try:
        survey = runner.run(SURVEY, study)
    except InsufficientDataError as error:
        if not s4:
            raise
        warn(f"Only S4 is shown. {error}")
        survey = Survey((), study.survey.indices, (), Spool(), 0, False)
    hours = hourly(survey, s4) if by_hour else None
    if csv_path:
        rows = (
            [str(s.date), *(getattr(s, name) for name in _STATION)] for d in survey.days for s in d.stations
        )
        write_csv(csv_path, ("date", *_STATION), rows)
    if as_json:
        print_json(
            {
                "days": (_day(day, by_station) for day in survey.days),
                "quiet_days": survey.quiet_days,
                "station_days": survey.station_days,
                "files_read": survey.files_read,
                "synthetic": survey.synthetic,
                **({"hours": hours.records()} if hours else {}),
            }
        )
    elif hours:
        print_content(
            hours_table(hours), hours_facts(hours), "The data are synthetic." if survey.synthetic else None
        )
    else:
        _print(survey)


def _day(day: Day, by_station: bool) -> dict[str, object]:
    figures = {"date": day.date, "stations": len(day.stations), **{name: getattr(day, name) for name in _DAY}}
    return figures | ({"by_station": [_station(station) for station in day.stations]} if by_station else {})


def _station(station: SurveyedStationDay) -> dict[str, object]:
    peaks = [
        {"satellite": peak.satellite, "time": to_iso(peak.time_s)}
        | {
            name: getattr(peak, name)
            for name in ("grad_rot_mm_km", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg")
        }
        for peak in station.peaks
    ]
    return {name: getattr(station, name) for name in _STATION} | {"peaks": peaks}


def _print(survey: Survey) -> None:
    shown = sorted(survey.days, key=lambda day: day.rank)[:_MOST_ROWS]
    lines = [
        f"Station-days: {survey.station_days}{', with synthetic data' if survey.synthetic else ''}.",
        f"Proposed as quiet: {', '.join(plain(survey.quiet_days)) or 'none'}.",
    ]
    if len(shown) < len(survey.days):
        lines.insert(0, f"These are the most active of {len(survey.days)} days; --csv and --json give all.")
    print_content(days_table(shown, ""), "\n".join(lines))
