"""The satellites of a study, from the source that the user chose."""

from collections.abc import Iterable, Sequence
from typing import Any

from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.formats.files import read_file
from ionodesk.gbas.constellation import Constellations, OrbitSource, from_almanacs, from_navigation
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.almanac_fit import almanac_of_day
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import day_start_s
from ionodesk.jobs.progress import tracked
from ionodesk.study.archive.dataset import Products
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.products import days_held, refusal
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step


def orbit_needs(source: OrbitSource) -> list[Step[Any]]:
    """What a step that calls `constellations` must declare."""
    if source.source == "navigation":
        return [_orbits_step()]
    return [_almanacs_step(source.almanacs)] if source.source == "almanac" else []


def constellations(source: OrbitSource, run: Run, start_s: float | None = None) -> Constellations:
    """Load the orbits of a source. `start_s` settles an almanac's 10-bit week."""
    if source.source != "navigation":
        almanacs = run.result(_almanacs_step(source.almanacs)) if source.source == "almanac" else []
        return from_almanacs(almanacs, source.galileo, start_s)
    products = run.result(_orbits_step())
    if products.broadcast:  # Before precise orbits, which do not say who is healthy.
        return from_navigation(products.broadcast, source.galileo)
    if isinstance(products.orbits, PreciseOrbits):
        return from_navigation(products.orbits, source.galileo)
    raise InsufficientDataError("There is no readable navigation or SP3 file among the data. Add one.")


def _orbits_step() -> Step[Products]:
    from ionodesk.study.steps.data import ORBITS  # Late: it loads all the processing of observations.

    return ORBITS


def chosen_files(study: Study, hashes: Sequence[str]) -> list[InputFile]:
    """Find the inputs with these hashes, whatever their roles."""
    own = {file.sha256: file for file in study.files("quiet", "data")}
    files = (own.get(sha256) or study.inputs.archive.holding(sha256) for sha256 in sorted(set(hashes)))
    return [file for file in files if file]


def almanacs_of(files: Iterable[InputFile], *, required: bool = True) -> list[Almanac]:
    """Read almanacs. If each file is `required`, orbit files give one more: that of their last day."""
    values = [value for file in files for value in _values_in(file, required)]
    almanacs = [value for value in values if isinstance(value, Almanac)]
    # Broadcast orbits come first, since precise ones do not say who is healthy.
    if broadcast := [value for value in values if isinstance(value, BroadcastOrbits)]:
        almanacs.append(_derived(BroadcastOrbits.merged(broadcast), "navigation files"))
    elif precise := [value for value in values if isinstance(value, PreciseOrbits)]:
        almanacs.append(_derived(PreciseOrbits.merged(precise), "SP3 files"))
    return almanacs


def _derived(orbits: BroadcastOrbits | PreciseOrbits, origin: str) -> Almanac:
    days = days_held(orbits)
    return almanac_of_day(orbits, day_start_s(days[-1]), origin) if days else Almanac({}, origin)


def _almanacs_step(chosen: tuple[str, ...]) -> Step[list[Almanac]]:
    """Almanacs that were chosen depend on no other input, so adding data leaves their screening current."""

    def files(study: Study) -> Sequence[InputFile]:
        return chosen_files(study, chosen) if chosen else study.files("data")

    def compute(study: Study, run: Run) -> list[Almanac]:
        if len(files(study)) < len(set(chosen)):
            raise InsufficientDataError("The chosen almanac has changed or left the study. Choose it again.")
        reading = tracked(files(study), run.progress, "Reading almanacs")
        if almanacs := almanacs_of(reading, required=bool(chosen)):
            return almanacs
        raise InsufficientDataError("There is no YUMA or SEM almanac among the data. Add or choose one.")

    return Step(
        " ".join(["almanacs", *chosen]),
        "Reading almanacs",
        compute,
        reads=lambda study: [file.sha256 for file in files(study)],
    )


def _values_in(file: InputFile, required: bool) -> list[object]:
    kinds = {"almanac", "navigation", "sp3"} if required else {"almanac"}
    contents = read_file(file.path, kinds=kinds)
    wanted = [content for content in contents if content.kind == "almanac"]
    wanted = wanted or [content for content in contents if content.kind in kinds]
    if (wanted or required) and (refused := refusal(file)):
        raise FileError(file.path, str(refused.error))
    if required and not wanted:
        raise contents[0].error or FileError(file.path, "is not a YUMA or SEM almanac")
    for content in wanted:
        # A satellite that an almanac lost in silence would change every geometry of the day.
        if content.error or (content.warnings and content.kind == "almanac"):
            raise content.error or FileError(content.name, f"is a damaged almanac: {content.warnings[0]}")
    return [content.value for content in wanted]
