"""The replay of a study's data through the causal monitor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ionodesk.delays.position import split_by_site
from ionodesk.delays.signal_choice import useful_types
from ionodesk.delays.station import station_series
from ionodesk.errors import FileError
from ionodesk.formats.files import read_file
from ionodesk.formats.observations import Observations
from ionodesk.fronts.replay.feed import Feed, FeedStation, StationFeed, record
from ionodesk.fronts.replay.monitor import prior_thresholds, replay
from ionodesk.fronts.replay.pair_noise import PairNoise, quiet_pair_noise
from ionodesk.fronts.replay.record import MonitorAlert, Replay, State
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.progress import stage
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.archive.inputs import Role
from ionodesk.study.archive.products import OBSERVATIONS, refusal
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import DELAYS, QUIET_DELAYS
from ionodesk.study.steps.fronts import THRESHOLDS


def station_recordings(study: Study, data: DataSet, station: str, role: Role = "data") -> list[StationFeed]:
    """Read one station's observations for a replay.

    The files are read again: the delays at hand have been cleaned with hindsight.
    """
    wanted = {file.sha256 for file in study.files(role)}
    parts = []
    for file in data.products.observation_files[station]:
        if file.sha256 not in wanted:
            continue
        if refused := refusal(file):
            if any(each.sha256 == file.sha256 and not each.error for each in data.files):
                raise FileError(file.path, refused.error)
            continue
        choose = partial(useful_types, study.data.systems)
        contents = read_file(file.path, choose, task_progress, kinds=(OBSERVATIONS,))
        read = (content.value for content in contents if isinstance(content.value, Observations))
        parts += [part for part in read if part.station == station or len(contents) == 1]
    settings, recordings = study.fronts.replay if role == "data" else ReplaySettings(), []
    span_s = (settings.start or -np.inf, settings.end or np.inf)
    for number, site in enumerate(split_by_site(parts, data.orbits) if parts else (), start=1):
        name = station if number == 1 else f"{station}-{number}"
        if (delays := data.stations.get(name)) and data.orbits:
            own = [replace(part, station=name) for part in site]
            series = station_series(own, data.orbits, study.data, delays.position_m, task_progress)
            recordings.append(record(FeedStation(name, delays.position_m, delays.interval_s), series, span_s))
    return recordings


def _feed(study: Study, run: Run, data: DataSet, role: Role) -> Feed:
    read, reading = partial(station_recordings, study, data, role=role), stage(run.progress, 0.0, 0.2)
    stations = list(data.products.observation_files)
    recordings = map_tasks(read, stations, run.pool, reading, "Reading observations", threads=True)
    return Feed([recording for own in recordings for recording in own])


def _pair_noise(study: Study, run: Run) -> PairNoise:
    if len((quiet := run.result(QUIET_DELAYS)).stations) < 2:
        return PairNoise()
    gradient_mm_km = study.fronts.replay.nominal_gradient_mm_km
    return quiet_pair_noise(_feed(study, run, quiet, "quiet"), gradient_mm_km, stage(run.progress, 0.2, 1))


def _replay(study: Study, run: Run) -> Replay:
    data, part = run.result(DELAYS), study.fronts
    data.require()
    feed, noise = _feed(study, run, data, "data"), run.result(PAIR_NOISE) if study.files("quiet") else None
    thresholds = prior_thresholds(feed.layout.receivers, run.result(THRESHOLDS).measured, part.thresholds)
    replayed = replay(feed, thresholds, part.replay, part.estimation, stage(run.progress, 0.2, 1.0), noise)
    # To the monitor all measured thresholds are saved ones; the study knows where they came from.
    return replace(replayed, thresholds_label=run.result(THRESHOLDS).label)


def replay_headline(replayed: Replay) -> Mapping[str, object]:
    """The figures of a replay. Shares are of the satellite-epochs that were covered."""
    estimated = [episode for episode in replayed.episodes if episode.estimates]
    bounds_mm_km = (report.bound_mm_km for episode in estimated for report in episode.estimates)
    return {
        "start": to_iso(replayed.span_s[0]),
        "end": to_iso(replayed.span_s[1]),
        "epochs": len(replayed.time_s),
        "stations": len(replayed.positions_m),
        "thresholds": replayed.thresholds_label,
        "least_relative_speed_m_s": replayed.settings.least_relative_speed_m_s,
        "slips": replayed.slips,
        "alerts": len(replayed.episodes),
        "estimated": len(estimated),
        **{f"{state.label}_share": round(share, 6) for state, share in replayed.shares().items()},
        "median_undetectable_mm_km": replayed.median_undetectable_mm_km,
        "largest_bound_mm_km": max(bounds_mm_km, default=None),
    }


def replay_json(replayed: Replay) -> dict[str, object]:
    """The `replay` of `ionodesk fronts --replay --json`. A state holds until its satellite's next."""
    states = []
    for satellite, own in replayed.network.items():
        slope_mm_km = np.nan_to_num(own.slope_mm_km, nan=-1)
        changed = (np.diff(own.state, prepend=0) != 0) | (np.diff(slope_mm_km, prepend=-1) != 0)
        states += [
            {
                "satellite": satellite,
                "time": to_iso(replayed.time_s[row]),
                "state": State(own.state[row]).label,
                "slope_mm_km": float(slope_mm_km[row]) if slope_mm_km[row] >= 0 else None,
            }
            for row in np.flatnonzero(changed)
        ]
    return {
        **replay_headline(replayed),
        "difference_thresholds": replayed.across.label,
        "differences": [
            {
                "satellite": alert.satellite,
                "stations": list(alert.stations),
                "detected": to_iso(alert.start_s),
                "until": to_iso(alert.end_s),
                "gradient_mm_km": alert.gradient_mm_km,
            }
            for alert in replayed.across.alerts
        ],
        "fronts": list(map(_episode_json, replayed.episodes)),
        "states": states,
    }


def _episode_json(episode: MonitorAlert) -> dict[str, object]:
    last = episode.estimates[-1] if episode.estimates else None
    motion = last.motion if last else None
    return {
        "satellite": episode.satellite,
        "detected": to_iso(episode.reports[0].time_s),
        "estimated": to_iso(episode.estimates[0].time_s) if last else None,
        "stations": list(episode.reports[-1].stations),
        "reason": episode.reason,
        "speed_m_s": motion and round(motion.speed_m_s, 1),
        "direction_deg": motion and round(motion.direction_deg, 1),
        "slope_mm_km": last and last.slope_mm_km,
        "slope_bound_mm_km": last and last.bound_mm_km,
        "width_km": last and last.width_km,
    }


class _ReplayStep(Step[Replay]):
    def fingerprint(self, study: Study) -> str:
        """Leave out the pairs' noise, so that stored replays stay current. It reads nothing of its own."""
        return Step.fingerprint(replace(self, needs=lambda _: [DELAYS, THRESHOLDS]), study)


PAIR_NOISE: Step[PairNoise] = Step(
    "pair-noise",
    "Thresholds across stations",
    _pair_noise,
    reads=lambda study: study.fronts.replay.nominal_gradient_mm_km,
    needs=lambda study: [QUIET_DELAYS],
)

REPLAY: Step[Replay] = _ReplayStep(
    "replay",
    "Replay",
    _replay,
    reads=lambda study: (study.fronts.replay, study.fronts.estimation),
    needs=lambda study: [DELAYS, THRESHOLDS, *([PAIR_NOISE] if study.files("quiet") else [])],
    headline=replay_headline,
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the replay steps that this study can compute."""
    return [REPLAY] if study.files("data") else []
