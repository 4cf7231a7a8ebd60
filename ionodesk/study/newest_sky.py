"""Choosing the constellation of an assessment: the newest real one among its files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from ionodesk.errors import FileError
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.almanac_fit import truly_dated
from ionodesk.gnss.time import day_start_s, to_date
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.notices import notify
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile, file_status
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.sorting import Archive, sort_archive
from ionodesk.study.constellations import almanacs_of
from ionodesk.study.document import Study
from ionodesk.wording import counted

_LEAST_SATELLITES = 24
_ENOUGH_SATELLITES = 30
_LEAST_ECCENTRICITY = 0.002
"""A design constellation has circular orbits. In the real one, some are ten times as eccentric as this."""
_MOST_DAYS, _MOST_FILES = 20, 24
_RENEWAL_DAYS = 3653
"""In ten years, most of the satellites are replaced."""


@dataclass(frozen=True)
class RealSky:
    """A whole, real GPS constellation, and the files that give it."""

    files: tuple[InputFile, ...]
    almanac: Almanac
    """With its true date."""

    @property
    def day(self) -> date:
        """The day that it describes."""
        return to_date(self.almanac.applicability_s)

    @property
    def satellites(self) -> int:
        """The number of healthy GPS satellites."""
        return sum(name[0] == "G" for name in self.almanac.satellites)

    @property
    def is_real(self) -> bool:
        """Whether it is whole, and no design."""
        gps = [each for name, each in self.almanac.entries.items() if name[0] == "G"]
        return self.satellites >= _LEAST_SATELLITES and max(e.eccentricity for e in gps) > _LEAST_ECCENTRICITY


def with_newest_sky(
    study: Study, first: bool, pool: Pool, progress: Progress = silent, today: date | None = None
) -> tuple[Study, list[str]]:
    """Give the airport and its cases the newest real constellation, and say which that is.

    Orbits that the user chose stay, and so does the standard constellation after the `first` assessment.
    """
    today, orbits = today or date.today(), study.screening.case.orbits
    chosen_here = (
        orbits.source == "almanac"
        and orbits.almanacs
        and all(map(study.inputs.archive.holding, orbits.almanacs))
    )
    if study.airport is None or not (chosen_here or orbits.source == "standard"):
        return study, []
    sky, passed_over = _newest(study, today, pool, progress)
    if sky is None:
        advice = "No file holds a whole, real GPS constellation, so the standard 24 satellites are screened. "
        return study, [] if chosen_here else [f"{advice}They give less availability. Add a recent almanac."]
    if not (first or chosen_here):
        advice = f"The study screens the standard 24 satellites. The real constellation of {sky.day} is in "
        return study, [f"{advice}{sky.files[0].path.name}, and usually gives more availability."]
    said = (
        f"The screening uses the {sky.satellites} healthy GPS satellites of {sky.day}, from "
        f"{sky.files[0].path.name}. On {today}, that constellation was {_age(sky.day, today)} old. "
        "Later changes to it are not counted."
    )
    if passed_over:
        said += f" The orbit files of {passed_over.day} are newer: take the almanac away to use them."
    return _under(study, sky), [said]


def _newest(
    study: Study, today: date, pool: Pool, progress: Progress
) -> tuple[RealSky | None, RealSky | None]:
    """Find the constellation to use, and newer orbit files that were passed over for it.

    Orbit files come with the observations, but an almanac was put there to be used. So it comes first,
    unless it describes an earlier generation of satellites.
    """
    own = ArchiveList(file.replace(role="archive") for file in study.inputs.own)
    with Ledger() as ledger:
        archive = sort_archive(study.inputs.archive.joined(own), ledger, pool, progress)
    almanacs = (sky for sky in _almanacs(archive, today) if sky.is_real)
    almanac = max(almanacs, key=lambda sky: (sky.day, sky.files[0].sha256), default=None)
    days = sorted(archive.orbit_days, reverse=True)[:_MOST_DAYS]
    later = (day for day in days if almanac is None or day > almanac.day)
    recorded = next(
        (sky for day in later if (sky := _recorded(archive, day, progress)) and sky.is_real), None
    )
    if almanac is None or (recorded and (recorded.day - almanac.day).days > _RENEWAL_DAYS):
        return recorded, None
    return almanac, recorded


def _almanacs(archive: Archive, today: date) -> Iterator[RealSky]:
    for file in archive.by_kind.under("almanac"):
        try:
            almanacs = almanacs_of([file])
        except FileError as error:
            notify(f"{error} It is not used for the screening.")
            continue
        if len(almanacs) == 1:
            yield RealSky((file,), truly_dated(almanacs[0], day_start_s(today)))


def _recorded(archive: Archive, day: date, progress: Progress) -> RealSky | None:
    """Join the largest orbit files of a day, as long as each adds satellites."""
    best = None
    for file in sorted(archive.geometry([day]), key=_size, reverse=True)[:_MOST_FILES]:
        progress(1.0, "Choosing the constellation")
        files: tuple[InputFile, ...] = (*(best.files if best else ()), file)
        try:
            sky = RealSky(files, almanacs_of(files)[-1])
        except FileError:  # A table of stations, a log, or a damaged file of which the survey has told.
            continue
        if sky.almanac.origin and sky.satellites > (best.satellites if best else 0):
            best = sky
        if best and best.satellites >= _ENOUGH_SATELLITES:
            break
    return best


def _size(file: InputFile) -> int:
    try:
        return file_status(file.path).st_size
    except FileError:
        return 0


def _under(study: Study, sky: RealSky) -> Study:
    path, hashes = f"screening.cases.{study.screening.active}", tuple(sorted(f.sha256 for f in sky.files))
    if study.at(path).orbits.almanacs == hashes:
        return study
    for at in ("airport.orbits", f"{path}.orbits"):
        study = study.with_value(at, study.at(at).replace(source="almanac", almanacs=hashes))
    # A screening takes a week of ten bits for the one that is nearest to the start of its span.
    start_s = sky.almanac.applicability_s
    if from_almanacs(almanacs_of(sky.files), False).start_s != start_s and study.at(path).span.start is None:
        study = study.with_value(f"{path}.span.start", start_s)
    return study


def _age(day: date, today: date) -> str:
    days = max((today - day).days, 0)
    return f"{days / 365.25:.1f} years" if days > 365 else counted(days, "day")
