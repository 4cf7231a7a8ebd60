"""A case screened for a service, and the same case as the plain version sees it."""

from dataclasses import replace

import numpy as np

from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.records import write_broadcast
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.service.fleet import sampled_fleet
from ionodesk.gbas.service.periods import alike, tracks_and_sent
from ionodesk.gbas.service.screening import screen_service
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gnss.almanac import Almanac, standard_constellation
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import presets
from ionodesk.study.step import Results
from ionodesk.study.steps.service_threat import errors_step
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain


def thirty_one_satellites():
    """Synthetic: the standard 24, and seven more between their slots."""
    entries = dict(standard_constellation().entries)
    for number, entry in enumerate(list(entries.values())[:21:3], start=25):
        entries[f"G{number}"] = replace(entry, mean_anomaly_rad=entry.mean_anomaly_rad + 0.9)
    return Almanac(entries)


def case_of(preset="Memphis", **changes):
    """A preset for both runway ends, with no satellite outages. `span__step_s=60` changes `span.step_s`."""
    study = Study().with_value("screening.cases.0", presets()[preset].for_service())
    never = dict.fromkeys(
        ("service__more_out", "service__three_out", "service__two_out", "service__one_out"), 0
    )
    for name, value in (never | {"service__draws": 1000} | changes).items():
        study = study.with_value(f"screening.cases.0.{name.replace('__', '.')}", value)
    return study.screening.case


def served(case, almanac=None, every=1, simulated=None, model=None):
    """Only every so many periods are screened, so that a few of them still cover the day."""
    orbits = from_almanacs([almanac] if almanac else [], case.orbits.galileo)
    starts_s = case.span.times_s(orbits.start_s, case.site.lon_deg)[::every]
    threat = ServiceThreat(
        model or BUILTIN_MODELS[case.threat], case.scenario, [simulated] * len(case.points)
    )
    return screen_service(
        orbits, starts_s, case.span.step_s, case.setup, case.service, threat, case.orbits.outages
    )


def simulated_errors(case):
    """The range errors that a study would take for the first point."""
    study = Study().with_value("screening.cases.0", case)
    return Results().get(errors_step(case.name), study)[0]


def plain_world(case, orbits):
    scenario, service, site = case.scenario, case.service, case.site
    return plain.World(
        orbits, site.lat_deg, site.lon_deg, service.headings_deg(site.heading_deg), case.threat,
        scenario.kind, scenario.lost, scenario.pair_error, scenario.declination_deg or 0.0,
        (service.min_distance_km, service.max_distance_km), (service.min_speed_m_s, service.max_speed_m_s),
        ends=tuple((end.heading_deg, end.distance_km) for end in service.ends),
    )  # fmt: skip


def world_of(case, found, **changes):
    """With the orbits and the magnetic north of a result."""
    north_deg = case.scenario.declination_deg or found.screening.setup.scenario.declination_deg or 0.0
    return replace(plain_world(case, found.trial.orbits), declination=north_deg, **changes)


def exported(found, folder):
    write_broadcast(path := folder / "broadcast.csv", found.screening, synthetic=False)
    return path


class Periods:
    """A few periods spread over a day, under random values."""

    def __init__(self, case, count, seed=0):
        self.case, self.random, self.step_s = case, np.random.default_rng(seed), case.span.step_s
        orbits = from_almanacs([thirty_one_satellites()], case.orbits.galileo)
        self.world, self.fleet = (
            plain_world(case, orbits),
            sampled_fleet(case.setup, case.service, self.step_s),
        )
        self.starts_s = orbits.start_s + np.sort(self.random.uniform(0, 86400, count))
        self.tracks, self.sent = tracks_and_sent(orbits, case.site, self.starts_s, self.step_s, (), 6)
        self.threat = ServiceThreat(BUILTIN_MODELS[case.threat], case.scenario, [None])

    def __iter__(self):
        """Each period's batch, its values, and a function that gives its sky at a moment."""
        names, random = self.world.orbits.satellites, self.random
        for group in self.groups(1):
            rows, slots, galileo = group.rows, group.slots, group.galileo
            batch = PeriodBatch.of(self.tracks.of(rows, slots), galileo, self.fleet, self.threat)
            ground_m, p_value = (random.uniform(*ends, slots.shape) for ends in ((0.1, 0.7), (1e-4, 8e-4)))
            own = [names[slot] for slot in slots[0]]
            values = Values(random.uniform(4, 20, 1), ground_m, p_value)
            table = plain.rows_of(own, values.sigma_vig_mm_km[0], ground_m[0], p_value[0])

            def sky(offset_s, own=own, start_s=self.starts_s[rows[0]]):
                el, az = plain.look(self.world, own, start_s + offset_s + np.array([0, 0.1]))
                return el[0], az[0], (el[1], az[1])

            yield batch, values, table, sky

    def groups(self, most):
        never = np.zeros_like(self.sent)
        return alike(self.sent, never, never[:, 0], self.world.orbits.satellites, most)

    def between(self, low, high):
        return np.interp(self.random.uniform(-0.25, 1.25), (0, 1), (low, high))
