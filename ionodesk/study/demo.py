"""The example study: synthetic RINEX, written on the spot and run through the same steps as real data."""

from pathlib import Path

from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.locations import state_dir
from ionodesk.simulation import demo_network
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.options.adoption import edits_between, with_adopted
from ionodesk.study.options.requests import adoption_entry
from ionodesk.study.options.station import BEST_SITE
from ionodesk.study.parts.airport import Airport, GroundStation, RunwayEnd
from ionodesk.study.parts.options import Adoption
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.survey import SURVEY
from ionodesk.study.waiving import with_waiver

_AIRPORT = Airport(
    icao="KEWR", name="Newark", lat_deg=demo_network.LAT_DEG, lon_deg=demo_network.LON_DEG, elevation_m=5,
    runway_ends=(
        RunwayEnd(name="04R", heading_deg=26, lat_deg=40.6805, lon_deg=-74.1724),
        RunwayEnd(name="22L", heading_deg=206, lat_deg=40.6979, lon_deg=-74.1612),
    ),
    station=GroundStation(lat_deg=40.712, lon_deg=-74.158),
)  # fmt: skip
"""One of its runways, and an imaginary station beyond the far end of it."""
_LEAST_ELEVATION_DEG = 15
_NOTES = (
    "Six imaginary receivers round Newark airport, on the standard 24-satellite constellation. The planted "
    "front has a vertical slope of {0.slope_mm_km:g} mm/km and a width of {0.width_km:g} km. It moves at "
    "{0.speed_m_s:g} m/s toward {0.direction_deg:g} deg as it passes the airport. At its first site, the "
    "station missed the availability target, so the option 'Best site' is submitted. The SBAS part uses a "
    "second synthetic network, over Japan."
)
_WAIVER = "Waived by a rule, because the demo has only two days. A real study needs more evidence."


def demo_study(results: Results, folder: Path | None = None, progress: Progress = silent) -> Study:
    """Write the demo's files into a folder, measure its front, site its station, and screen its airport."""
    folder = folder or state_dir() / "demo"
    quiet = demo_network.quiet_day().write_rinex(folder / "quiet", stage(progress, 0, 0.1))
    storm = demo_network.storm_day().write_rinex(folder / "storm", stage(progress, 0.1, 0.2))
    study = (
        new_study()
        .replace(title="Synthetic demo at Newark", notes=_NOTES.format(demo_network.FRONT))
        .with_inputs(gather_inputs(storm, "data")[0])
        .with_inputs(gather_inputs(quiet, "quiet")[0])
        .with_inputs(gather_inputs([*quiet, *storm], "archive")[0])
        .with_value("screening.cases.0.name", "Newark")
        .with_value("airport", _AIRPORT)
        .with_value("fronts.simulation.over", "synthetic")
        .with_value("sbas.source", "synthetic")
        .logging("Generated the demo from synthetic data. Its verdicts and waivers follow a rule.")
    )
    study = _sited(_reviewed(study, results, stage(progress, 0.2, 0.45)))
    conclusion = conclude(study, results, stage(progress, 0.45, 1))
    for rule in dict.fromkeys(each.code for each in conclusion.cases[0].obstacles if each.covers):
        study = with_waiver(study, conclusion, rule, _WAIVER)
    conclude(study, results)
    results.get(SURVEY, study)
    return study


def _reviewed(study: Study, results: Results, progress: Progress) -> Study:
    """Give verdicts by a rule, where an engineer would look, and put the strongest front in the editor."""
    fronts = results.get(FRONTS, study, progress)
    accepted = [episode for episode in fronts.episodes if episode.bounded and not episode.artefact]
    note = "Accepted by a rule: the slope has an upper bound, and nothing points to an artefact."
    part = study.fronts.with_verdicts(accepted, "accepted", note, fronts.judged)
    measured = (
        event
        for event in fronts.events
        if event.status == "estimated" and event.elevation_deg >= _LEAST_ELEVATION_DEG and not event.artefact
    )
    strongest = max(measured, key=lambda event: abs(event.peak_rate_mm_s or 0))
    return study.replace(fronts=part, front=strongest.as_front())


def _sited(study: Study) -> Study:
    """Adopt the best site. Trying all the options takes a minute, so that is left to the user."""
    edits = edits_between(study, BEST_SITE.apply(study))
    option = Adoption(name=BEST_SITE.name, changes=(BEST_SITE.said_of(study),), edits=edits)
    return with_adopted(study, option).logging(adoption_entry(option))
