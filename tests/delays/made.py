"""Synthetic observations, ways to spoil them, and real files through the steps."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from ionodesk.formats.observations import SystemObservations
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S, carrier_hz
from ionodesk.gnss.time import gps_seconds
from ionodesk.jobs.pool import Pool
from ionodesk.simulation.network import Network, Station
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS

START_S = gps_seconds(datetime(2020, 3, 1, 22))  # Four hours cross midnight.
ORBITS = standard_constellation()
SITE = Station("SY01", 48.0, 11.0, 500.0)


def network(interval_s=30.0, epochs=480, **more):
    return Network([SITE], START_S, interval_s * epochs, interval_s, **more)


@cache
def clean(interval_s=30.0, epochs=480):
    return network(interval_s, epochs).observations(SITE)


def highest(delays, time_s):
    """The satellite nearest the zenith at a time."""
    seen = [track for track in delays.tracks.values() if time_s in track.time_s]
    return max(seen, key=lambda track: track.elevation_deg[track.time_s == time_s][0]).satellite


def with_part(observations, **changes):
    return replace(observations, systems={"G": replace(observations.systems["G"], **changes)})


def adding(observations, change, satellite=None):
    """`change(kind, time_s)` added to the values of one satellite, or of all."""
    part = observations.systems["G"]
    own = part.prn == int(satellite[1:]) if satellite else True
    time_s = observations.times_s[part.epoch]
    return with_part(
        observations,
        values={kind: v + np.where(own, change(kind, time_s), 0) for kind, v in part.values.items()},
    )


def slipping(observations, satellite, at_s, l1, l2):
    cycles = {"L1": l1, "L2": l2}
    return adding(observations, lambda kind, time_s: cycles.get(kind[:2], 0) * (time_s >= at_s), satellite)


def delaying(observations, satellite, delay_m):
    """With `delay_m(time_s)` more of ionosphere at L1."""

    def change(kind, time_s):
        hz = carrier_hz("G", kind[1])
        return delay_m(time_s) * (L1_HZ / hz) ** 2 * (-hz / LIGHT_M_S if kind[0] == "L" else 1)

    return adding(observations, change, satellite)


def only_epochs(observations, kept):
    part = observations.systems["G"]
    rows = kept[part.epoch]
    cut = SystemObservations(
        (np.cumsum(kept) - 1)[part.epoch[rows]],
        part.prn[rows],
        {kind: column[rows] for kind, column in part.values.items()},
        {kind: column[rows] for kind, column in part.loss_of_lock.items()},
    )
    return replace(
        observations, times_s=observations.times_s[kept], breaks=observations.breaks[kept], systems={"G": cut}
    )


def piece(observations, first, end):
    index = np.arange(len(observations.times_s))
    return only_epochs(observations, (index >= first) & (index < end))


def slips_of(delays):
    return {(track.satellite, time_s) for track in delays.tracks.values() for time_s in track.slip_times_s}


def assert_same(delays, expected):
    assert list(delays.tracks) == list(expected.tracks)
    for name, track in delays.tracks.items():
        for field in ("time_s", "arc", "delay_m", "rate_mm_s", "elevation_deg", "ipp_east_m_s"):
            found, wanted = getattr(track, field), getattr(expected.tracks[name], field)
            np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-5, err_msg=f"{name} {field}")


def study_of(*paths, **settings):
    study = Study().with_inputs(gather_inputs(paths)[0])
    return study.replace(data=study.data.replace(**settings))


def computed(*paths, step=DELAYS, **settings):
    return Results(Pool(1)).get(step, study_of(*paths, **settings))
