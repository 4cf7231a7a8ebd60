"""A monitoring network on real noise, on the rough sets, and at Rio; and how fast its design follows a drag.

    python -m benchmarks.network DATA [PART...]

The parts are `noise`, `rough`, `standing`, `rio` and `drag`. For the drag, the baseline is one second.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ionodesk.fronts.replay.across import hidden_sigmas
from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import replay
from ionodesk.fronts.replay.pair_noise import quiet_pair_noise
from ionodesk.gbas.network.planned import StationNoise
from ionodesk.gbas.network.settings import ring_km
from ionodesk.gbas.site import Site
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import made_profile
from ionodesk.simulation.laid_front import Aim
from ionodesk.stats.overbound import tail_quantile
from ionodesk.study.airports import find_airport, with_runways
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.network import BENCH, ESTIMATE, GAIN, TRIAL
from ionodesk.study.steps.replay import station_recordings
from ionodesk.study.steps.screening import with_threat
from tests.gbas.network_fields import BRAZIL, cover_of

QUIET = (
    "geonet-pair-2005-092", "upc-1hz-pair-2010-077", "herstmonceux-2018-001", "hawaii-2012-302",
    "catalonia-2010-077",
)  # fmt: skip
LEAST_CLOSING_M_S = 30.0
"""Below this, a rate over the closing speed is no good as a truth."""


def recorded(folder: Path) -> tuple[DataSet, Feed]:
    study = Study().with_inputs(gather_inputs([folder])[0])
    data = Results().get(DELAYS, study)
    stations = data.products.observation_files
    return data, Feed([each for name in stations for each in station_recordings(study, data, name)])


def at_rio(offsets_km: np.ndarray) -> Study:
    study = new_study().with_value("airport", with_runways(find_airport("SBGL"), None, (), [74.0]))
    study = with_threat(study, "brazil").with_value("screening.cases.0.span.night_only", True)
    return study.replace(network=study.network.placed(offsets_km))


def noise(data: Path) -> None:
    design = Results().get(TRIAL, at_rio(ring_km(5, 20))).design
    for name in QUIET:
        feed = recorded(data / "real" / name)[1]
        replayed, (scale,) = (
            replay(feed),
            quiet_pair_noise(feed, 4.0, least_samples=100).scales.values() or (1.5,),
        )
        across, own = replayed.across, replace(design, noise=StationNoise(scale))
        hours = np.isfinite(across.hidden_m).sum() * 30 / 3600
        rising = own.rising(np.array([30.0, 45.0, 90.0]))
        standing_mm_km = own.guarantee.undetected_mm_km(rising, np.zeros(1))[:, 0]
        print(
            f"{name}: {len(across.alerts)} alerts across stations in {hours:.0f} satellite-hours, and "
            f"{len(replayed.episodes)} of rates in {np.ptp(replayed.span_s) / 3600:.0f} h; scale {scale:g}; "
            f"five such stations at 20 km miss {np.ceil(standing_mm_km)} mm/km at 30, 45 and 90 deg"
        )


def rough(data: Path) -> None:
    """Each station in turn is the airport. The truth is its own rate over the true closing speed."""
    straight = BRAZIL.replace(eastward=False)  # The allowance for bubbles would make the test easier.
    for path in sorted((data / "rough").glob("*.json")):
        truth, (loaded, feed) = json.loads(path.read_text()), recorded(path.with_suffix(""))
        replayed, ratios = replay(feed), [np.empty(0)]
        speed_m_s, way = truth["field"]["speed_m_s"], np.radians(truth["field"]["direction_deg"])
        for station, delays in loaded.stations.items():
            lat_deg, lon_deg, _ = geodetic(delays.position_m)
            cover = cover_of(
                replayed,
                loaded.orbits,
                Site(lat_deg=lat_deg, lon_deg=lon_deg),
                60.0,
                straight,
                farthest_km=2.0,
            )
            for name, track in delays.tracks.items():
                closing_m_s = abs(
                    speed_m_s - track.ipp_east_m_s * np.sin(way) - track.ipp_north_m_s * np.cos(way)
                )
                true_mm_km = np.where(
                    closing_m_s >= LEAST_CLOSING_M_S, 1000 * np.abs(track.rate_mm_s) / closing_m_s, 0
                )
                if (steepest := truth["steepest"].get(name)) and steepest["station"] == station:
                    true_mm_km[np.argmin(np.abs(track.time_s - from_iso(steepest["time"])))] = steepest[
                        "slope_mm_km"
                    ]
                if name in cover.sky.satellites:
                    ratios.append(cover.lowered_at_mm_km(name, track.time_s) / np.fmax(true_mm_km, 1.0))
        every = np.concatenate(ratios)
        print(
            f"{path.stem}: {np.isfinite(every).sum():,} epochs with a lowered slope, {np.sum(every < 1)} "
            f"below the truth; least slope / truth {np.fmin.reduce(every, initial=np.inf):.2f}"
        )


def standing(data: Path) -> None:
    """Ragged fields at rest, placed at random under a satellite at the zenith. There is no noise."""
    base, random = Results().get(TRIAL, at_rio(ring_km(5, 15))).design, np.random.default_rng(0)
    threshold_share = tail_quantile(0.5e-6) / hidden_sigmas(1e-6, 1e-4)
    aircraft_m = 1000 * np.vstack([[0, 0], ring_km(6, 3.5)])
    for count, radius_km in ((5, 15), (5, 20), (10, 25)):
        design = base.placed(ring_km(count, radius_km))
        guarantee, tests = design.guarantee, design.rising(np.array([90.0]))
        for shape in ("ragged-wall", "steps", "ragged-bubbles"):
            truths_mm_km = []
            for seed in range(100):
                profile = made_profile(shape, random.uniform(400, 860), 20 * 10 ** random.random(), seed)
                untidy = random.uniform(0, (15, 0.2, 60))
                field = DriftingField(
                    profile, Aim("", 0, 0, 0), 0, random.uniform(0, 360), *untidy, seed=seed
                )
                places_m = random.uniform((-60e3, -300e3), (60e3, 300e3), (150, 1, 2))
                seen_m = field.delay_m(np.zeros(1), places_m + 1000 * guarantee.offsets_km @ field.axes.T)
                apart_m = np.abs(np.diff(seen_m[:, guarantee.pairs]))[..., 0]
                near_m = places_m[(apart_m < threshold_share * tests.difference_m).all(axis=1)] + aircraft_m
                steps_m = [
                    field.delay_m(np.zeros(1), near_m + half) - field.delay_m(np.zeros(1), near_m - half)
                    for half in 2500 * np.eye(2)
                ]
                truths_mm_km.append(200 * np.hypot(*steps_m).max(axis=1))
            over = np.concatenate(truths_mm_km) / guarantee.screening_mm_km(tests)
            print(
                f"{count} at {radius_km} km, {shape}: {np.sum(over > 1)} of {len(over):,} quiet places are "
                f"steeper than guaranteed; at most {over.max():.2f} times"
            )


def rio(data: Path) -> None:
    results = Results()
    for count, radius_km in ((1, 0), (5, 15), (5, 20), (10, 25)):
        study = at_rio(ring_km(count, radius_km))
        gain, estimate = results.get(GAIN, study), results.get(ESTIMATE, study)
        print(
            f"{count} at {radius_km} km: {gain.without.screening.availability:.1%} without, "
            f"{gain.quiet.screening.availability:.1%} with (estimated {estimate.availability:.1%}); the "
            f"worst front did {gain.use.check.worst_share:.2f} of what was allowed"
        )


def drag(data: Path) -> None:
    results, offsets_km, started_s = Results(), ring_km(5, 15), time.process_time()
    results.get(BENCH, at_rio(offsets_km))
    marks_s = [time.process_time()]
    for step_km in np.random.default_rng(0).normal(0, 1, (10, 2)):
        offsets_km[0] += step_km
        results.get(ESTIMATE, at_rio(offsets_km))
        marks_s.append(time.process_time())
    print(f"Drag: {marks_s[0] - started_s:.1f} s once, then at most {np.diff(marks_s).max():.2f} s a move")


if __name__ == "__main__":
    for part in (noise, rough, standing, rio, drag):
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part(Path(sys.argv[1]))
