"""The example study: synthetic RINEX, written on the spot and run through the same steps as real data."""

from pathlib import Path

from ionodesk.fronts.event import Event
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gbas.site import Site
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.locations import state_dir
from ionodesk.simulation import demo_network
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.overrides import airport_of_case
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import CATALOGUE, FRONTS
from ionodesk.study.steps.screening import active_step
from ionodesk.study.steps.threat import with_envelope

_LEAST_ELEVATION_DEG = 15
_NOTES = (
    "Six imaginary receivers round Newark airport, on the standard 24-satellite constellation. The planted "
    "front has a vertical slope of {0.slope_mm_km:g} mm/km and a width of {0.width_km:g} km. It moves at "
    "{0.speed_m_s:g} m/s toward {0.direction_deg:g} deg as it passes the airport. The SBAS part uses a "
    "second synthetic network, over Japan."
)


def demo_study(results: Results, folder: Path | None = None, progress: Progress = silent) -> Study:
    """Write the demo's files into a folder, measure its front, and screen its airport."""
    folder = folder or state_dir() / "demo"
    quiet = demo_network.quiet_day().write_rinex(folder / "quiet", stage(progress, 0, 0.2))
    storm = demo_network.storm_day().write_rinex(folder / "storm", stage(progress, 0.2, 0.3))
    site = Site(
        name="KEWR Newark", lat_deg=demo_network.LAT_DEG, lon_deg=demo_network.LON_DEG, heading_deg=26
    )
    case = Case(name="Newark", site=site, gbas=GbasSettings(sigma_vig_mm_km=4)).for_service()
    case = case.replace(service=case.service.replace(other_headings_deg=(206,)))
    study = (
        Study(title="Synthetic demo at Newark", notes=_NOTES.format(demo_network.FRONT))
        .with_inputs(gather_inputs(storm, "data")[0])
        .with_inputs(gather_inputs(quiet, "quiet")[0])
        .with_inputs(gather_inputs([*quiet, *storm], "archive")[0])
        .with_value("screening.cases.0", case)
        .with_value("airport", airport_of_case(case))
        .with_value("fronts.simulation.over", "synthetic")
        .with_value("sbas.source", "synthetic")
    )
    study = _reviewed(study, results, stage(progress, 0.3, 0.8))
    study, _ = with_envelope(study, results.get(CATALOGUE, study), "synthetic envelope")
    results.get(active_step(study), study, stage(progress, 0.8, 1))
    return study.logging("Generated the demo from synthetic data. Its verdicts follow a rule.")


def _reviewed(study: Study, results: Results, progress: Progress) -> Study:
    """Verdicts given by rule, where an engineer would look, and the strongest front in the editor."""
    fronts = results.get(FRONTS, study, progress)
    accepted = [episode for episode in fronts.episodes if episode.bounded and _is_sound(episode)]
    note = "Accepted by a rule: the slope has an upper bound, and the satellite is above 15 deg."
    part = study.fronts.with_verdicts(accepted, "accepted", note, fronts.judged)
    measured = (event for event in fronts.events if event.status == "estimated" and _is_sound(event))
    strongest = max(measured, key=lambda event: abs(event.peak_rate_mm_s or 0))
    return study.replace(fronts=part, front=strongest.as_front())


def _is_sound(event: Event) -> bool:
    return event.elevation_deg >= _LEAST_ELEVATION_DEG and not event.artefact
