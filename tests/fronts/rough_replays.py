"""Random rough fields over random networks, and the truth that the monitor's slope is held against."""

import json
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import prior_thresholds, replay
from ionodesk.fronts.replay.record import State
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import made_profile
from ionodesk.simulation.field_truth import true_slopes_mm_km
from ionodesk.simulation.laid_front import aim_at
from ionodesk.simulation.network import Network, Station, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.replay import station_recordings
from tests.fronts.replayed import START_S, feed

AHEAD_S = 150.0
"""About the length of a final approach."""


@dataclass
class RoughTrial:
    description: str
    feed: Feed
    thresholds: Thresholds
    true_mm_km: dict
    """By satellite and epoch: the steepest since the epoch before, at the stations and between them."""


def rough_trial(seed, recorded=(), intervals_s=(30, 30, 15, 5, 1)):
    """Half of the trials have thresholds from a quiet day, and so a far lower floor under the slope."""
    random = np.random.default_rng([seed, 7])
    interval_s = float(random.choice(intervals_s))
    offsets_km = random.normal(0, random.uniform(4, 35), (random.integers(3, 10), 2))
    between_km = random.dirichlet(np.full(len(offsets_km), 0.3), 6) @ offsets_km
    site_deg = random.uniform(-70, 70), random.uniform(-180, 180)
    sites = stations_around(*site_deg, np.vstack([offsets_km, between_km]).tolist())
    calm = Network(sites[: len(offsets_km)], START_S, min(7200, 1500 * interval_s), interval_s, seed=seed)
    shapes = ["ragged-wall", "steps", "ragged-bubbles", *recorded]
    profile = shapes[random.integers(len(shapes))]
    slope_mm_km, width_km = random.uniform((80, 15), (500, 150))
    if isinstance(profile, str):
        profile = made_profile(profile, slope_mm_km, width_km, seed)
    speed_m_s, direction_deg = np.exp(random.uniform(np.log(60), np.log(900))), random.uniform(0, 360)
    untidy = random.uniform(0, (15, 0.2, 40)) * (random.random() < 0.7)
    aim = aim_at(calm.delays(sites[0]))
    field = DriftingField(profile, aim, round(speed_m_s), round(direction_deg), *untidy, seed=seed)
    rough = RoughNetwork(calm, field, random.uniform(30, 150) if random.random() < 0.25 else None)
    true_mm_km = {}
    for site in sites:
        for name, track in calm.delays(site).tracks.items():
            own, rows = (
                true_mm_km.setdefault(name, np.zeros(len(calm.times_s))),
                calm.times_s.searchsorted(track.time_s),
            )
            own[rows] = np.maximum(own[rows], true_slopes_mm_km(field, track, interval_s))
    epochs, measured = feed(rough.network), quiet_day_curves(calm) if random.random() < 0.5 else ()
    description = f"{field.description}; {len(offsets_km)} stations at {interval_s:g} s"
    return RoughTrial(description, epochs, prior_thresholds(epochs.layout.receivers, measured), true_mm_km)


def trials_of_files(folder):
    """A set of `rough/`, with default thresholds and with those of a synthetic quiet day.

    The set gives only each satellite's steepest crossing. At other epochs the truth is the cleaned rate over
    the closing speed that the set's true drift gives, where that is one which the monitor claims to cover.
    """
    truth = json.loads(folder.with_suffix(".json").read_text())
    study = Study().with_inputs(gather_inputs([folder])[0])
    data = Results().get(DELAYS, study)
    epochs = Feed([each for name in data.stations for each in station_recordings(study, data, name)])
    speed_m_s, way = truth["field"]["speed_m_s"], np.radians(truth["field"]["direction_deg"])
    true_mm_km = {name: np.zeros(len(epochs.time_s)) for name in epochs.layout.satellites}
    for track in (track for each in data.stations.values() for track in each.tracks.values()):
        closing_m_s = abs(speed_m_s - track.ipp_east_m_s * np.sin(way) - track.ipp_north_m_s * np.cos(way))
        covered = closing_m_s >= ReplaySettings().least_relative_speed_m_s
        slope_mm_km = np.where(covered, 1000 * np.abs(track.rate_mm_s) / closing_m_s, 0.0)
        np.fmax.at(true_mm_km[track.satellite], epochs.time_s.searchsorted(track.time_s), slope_mm_km)
    for name, each in truth["steepest"].items():
        np.fmax.at(true_mm_km[name], epochs.time_s.searchsorted(from_iso(each["time"])), each["slope_mm_km"])
    receivers = epochs.layout.receivers
    sites = [Station(each.name, *geodetic(each.position_m)) for each in receivers]
    quiet = quiet_day_curves(Network(sites, START_S, 3600, receivers[0].interval_s))
    return [
        RoughTrial(f"{folder.name}, {words}", epochs, prior_thresholds(receivers, curves), true_mm_km)
        for words, curves in (("default thresholds", ()), ("a quiet day's thresholds", quiet))
    ]


def quiet_day_curves(calm):
    day = replace(calm, start_s=calm.start_s - 86_400, duration_s=min(43_200, 4000 * calm.interval_s))
    quiet = {each.name: day.delays(each) for each in day.stations}
    return network_thresholds(quiet, quiet).measured


def slopes_over_truth(trial, replayed=None, ahead_s=0.0, state=State.ESTIMATED):
    """By satellite and epoch: the slope to screen with over the steepest until the next epoch, or until
    `ahead_s` later. NaN in any other state."""
    replayed = replayed or replay(trial.feed, trial.thresholds)
    interval_s = trial.feed.layout.receivers[0].interval_s
    ahead = max(1, round(ahead_s / interval_s))
    rows = np.rint((replayed.time_s - trial.feed.time_s[0]) / interval_s).astype(int)
    ratios = {}
    for name, said in replayed.network.items():
        padded = np.append(trial.true_mm_km[name], np.zeros(ahead))
        true_mm_km = np.lib.stride_tricks.sliding_window_view(padded, ahead + 1).max(axis=1)
        ratio = said.slope_mm_km / np.maximum(true_mm_km[rows], 1.0)
        ratios[name] = np.where(said.state == state, ratio, np.nan)
    return ratios
