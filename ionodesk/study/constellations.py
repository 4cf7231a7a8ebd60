"""The satellites of a study, from the source that the user chose."""

from typing import Any

from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.formats.files import read_file
from ionodesk.gbas.constellation import Constellations, OrbitSource, from_almanacs, from_navigation
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.jobs.progress import tracked
from ionodesk.study.archive.dataset import Products
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.products import refusal
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step


def orbit_needs(source: OrbitSource) -> list[Step[Any]]:
    """What a step that calls `constellations` must declare."""
    if source.source == "navigation":
        return [_orbits_step()]
    return [_almanacs_step(source.almanacs)] if source.source == "almanac" else []


def constellations(source: OrbitSource, run: Run, start_s: float | None = None) -> Constellations:
    """The orbits. `start_s` settles an almanac's 10-bit week."""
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


def _almanacs_step(chosen: tuple[str, ...]) -> Step[list[Almanac]]:
    """Almanacs that were chosen depend on no other input, so adding data leaves their screening current."""

    def files(study: Study) -> list[InputFile]:
        return [file for file in study.files("data") if not chosen or file.sha256 in chosen]

    def compute(study: Study, run: Run) -> list[Almanac]:
        if len(files(study)) < len(set(chosen)):
            raise InsufficientDataError("The chosen almanac has changed or left the study. Choose it again.")
        reading = tracked(files(study), run.progress, "Reading almanacs")
        if almanacs := [almanac for file in reading for almanac in _almanacs_in(file, bool(chosen))]:
            return almanacs
        raise InsufficientDataError("There is no YUMA or SEM almanac among the data. Add or choose one.")

    return Step(
        " ".join(["almanacs", *chosen]),
        "Reading almanacs",
        compute,
        reads=lambda study: [file.sha256 for file in files(study)],
    )


def _almanacs_in(file: InputFile, required: bool) -> list[Almanac]:
    contents = read_file(file.path, kinds={"almanac"})
    found = [content for content in contents if content.kind == "almanac"]
    if (found or required) and (refused := refusal(file)):
        raise FileError(file.path, str(refused.error))
    if required and not found:
        raise contents[0].error or FileError(file.path, "is not a YUMA or SEM almanac")
    for content in found:
        # A satellite that an almanac lost in silence would change every geometry of the day.
        if content.error or content.warnings:
            raise content.error or FileError(content.name, f"is a damaged almanac: {content.warnings[0]}")
    return [content.value for content in found]
