"""One station's observations, joined and placed, taken apart into a series for each satellite."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays import quality
from ionodesk.delays.batch import BATCH_SAMPLES
from ionodesk.delays.joining import even_sampling, join_observations
from ionodesk.delays.orbit_sources import glonass_channels
from ionodesk.delays.position import place_station
from ionodesk.delays.series import Series, Sightings, form_series
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.signal_check import measured_channel, with_signals_left_out
from ionodesk.delays.signal_choice import SignalPair, band_counts, choose_signals
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import DAY_S
from ionodesk.jobs.progress import Progress, tracked


class StationContext:
    """What all of a station's satellites share. The counts and remarks fill with the work."""

    def __init__(
        self,
        files: Observations | Sequence[Observations],
        orbits: Orbits | None,
        settings: DelaySettings,
        position_m: Floats | None,
    ) -> None:
        self.observations = join_observations([files] if isinstance(files, Observations) else files)
        self.orbits = orbits
        self.settings = settings.for_station(self.observations.station)
        self.sampling = even_sampling(self.observations.times_s, settings.interval_s)
        self.times_s = self.observations.times_s[self.sampling.kept]
        self.placement = place_station(self.observations, orbits, position_m)
        self.gaps = quality.Gaps()
        self.visibility: dict[str, Floats] = {}
        self.two_frequencies: dict[str, Floats] = {}
        self.losses: Counter[quality.Loss] = Counter()
        """The records that did not become samples of a series, each under the first cause that applies."""
        self.remarks: dict[str, list[str]] = defaultdict(list)
        """Sentences that read on from the station's name, each with the satellites that end it."""
        self.remarks.update({cause: list(own) for cause, own in (self.observations.relabelled or {}).items()})
        self._mislabelled = with_signals_left_out(self.observations)
        self.offered = 0
        """The samples that went into the tests for slips."""
        self.astray: set[str] = set()
        """The satellites whose phases do not follow their orbits."""
        self._thinned_epoch = np.cumsum(self.sampling.kept) - 1
        self._channels: dict[int, Mapping[str, int]] = {}
        self._breaks_s = self.observations.times_s[self.observations.breaks]

    def all_series(self, progress: Progress) -> list[Series]:
        """Above the mask and outside the exclusions, with their slips still in. Epochs index `times_s`."""
        groups = tracked(_groups(self.observations, self.settings), progress, "Geometry")
        return [series for group in groups for series in self._series(*group)]

    def _series(self, system: str, part: SystemObservations, rows: Ints) -> list[Series]:
        """One for each satellite and each pair of signals that it is seen on above the mask."""
        if not (sighted := self._sightings(system, part, rows)):
            return []
        sightings, satellites = sighted
        samples: dict[SignalPair, dict[str, Ints]] = defaultdict(dict)
        order, prefer_l5 = [], self.settings.frequencies == "L1/L5"
        for satellite, own in satellites.items():
            values, time_s = {k: column[own] for k, column in sightings.values.items()}, sightings.time_s[own]
            channel = self._channel(satellite, values, time_s) if system == "R" else 0
            chosen = choose_signals(system, values, time_s, channel, prefer_l5)
            if channel is None and not chosen:
                self.gaps.no_channel.append(satellite)
            for signals, used in chosen:
                samples[signals][satellite] = own.start + used.nonzero()[0]
                order.append((satellite, signals))
            unserved = len(time_s) - sum(len(samples[signals][satellite]) for signals, _ in chosen)
            self.losses["no_channel" if channel is None else "one_frequency"] += unserved
        formed = {
            (series.satellite, signals): series
            for signals, own_rows in samples.items()
            for series in form_series(own_rows, signals, sightings, self.sampling.interval_s)
        }
        return [formed[key] for key in order]

    def _sightings(
        self, system: str, part: SystemObservations, all_rows: Ints
    ) -> tuple[Sightings, dict[str, slice]] | None:
        """The records that could give delays, and each satellite's place among them. The rest are counted."""
        on_grid = np.flatnonzero(self.sampling.kept[part.epoch[all_rows]])
        self.losses["thinned"] += len(all_rows) - len(on_grid)
        rows = all_rows[on_grid]
        epoch, prn = part.epoch[rows], part.prn[rows]
        time_s = self.observations.times_s[epoch]
        phases = {kind: column[rows] for kind, column in part.values.items() if kind[0] == "L"}
        bands = band_counts(phases, len(rows))
        dual, phased = bands > 1, bands > 0
        satellite_m = np.full((len(rows), 3), np.nan)
        included, rightly_labelled = np.ones((2, len(rows)), dtype=bool)
        for satellite, own in _satellites(system, prn).items():
            self.visibility[satellite] = quality.spans_s(time_s[own], self.sampling.interval_s)
            if dual[own].any():
                dual_s = time_s[own][dual[own]]
                self.two_frequencies[satellite] = quality.spans_s(dual_s, self.sampling.interval_s)
            if self.orbits:
                satellite_m[own] = self.orbits.positions_m(satellite, time_s[own])
            included[own] = quality.not_excluded(self.settings.exclusions, satellite, time_s[own])
            if mislabelled := satellite in self._mislabelled:
                rightly_labelled[own] = dual[own]
            has_orbit = np.isfinite(satellite_m[own, 0])
            self.gaps.count(satellite, time_s[own], dual[own] | mislabelled, phased[own], has_orbit)
        located = np.isfinite(satellite_m[:, 0])
        if (position_m := self.placement.position_m) is None:
            self._passing({"no_orbit": located, "no_position": np.zeros(len(rows), dtype=bool)})
            return None
        elevation_deg, azimuth_deg = elevation_azimuth_deg(position_m, satellite_m)
        wanted = self._passing(
            {
                "no_orbit": located,
                "below_mask": elevation_deg >= self.settings.mask_deg,
                "excluded": included,
                "wrong_signal": rightly_labelled,
                "no_phase": phased,
                "one_frequency": dual,
            }
        )
        rows, time_s = rows[wanted], time_s[wanted]
        sight_m = satellite_m.take(wanted, axis=0) - position_m
        breaks = np.searchsorted(self._breaks_s, time_s, "right")
        # Running counts, so that a flag on a record that is not used still ends the arc.
        flags = {
            kind: np.cumsum(own[all_rows] & 1, dtype=np.int64) for kind, own in part.loss_of_lock.items()
        }
        sightings = Sightings(
            self._thinned_epoch[epoch[wanted]],
            time_s,
            elevation_deg[wanted],
            azimuth_deg[wanted],
            np.sqrt(np.einsum("ij,ij->i", sight_m, sight_m)),
            {kind: column[rows] for kind, column in part.values.items() if kind[0] in "LC"},
            {kind: breaks + flags[kind][on_grid[wanted]] if kind in flags else breaks for kind in phases},
        )
        return sightings, _satellites(system, prn[wanted])

    def _passing(self, tests: Mapping[quality.Loss, Bools]) -> Ints:
        """The records that pass every test. Each of the others is lost to the first that it fails."""
        wanted = np.ones(left := len(tests["no_orbit"]), dtype=bool)
        for loss, passed in tests.items():
            wanted &= passed
            before, left = left, int(np.count_nonzero(wanted))
            self.losses[loss] += before - left
        return np.flatnonzero(wanted)

    def _channel(self, satellite: str, values: Mapping[str, Floats], time_s: Floats) -> int | None:
        """What the phases show; else the navigation message's, as a header's list is often out of date."""
        if (day := int(time_s[0] // DAY_S)) not in self._channels:
            self._channels[day] = glonass_channels(self.orbits, (day + 0.5) * DAY_S)
        sources = {"navigation file": self._channels[day], "header": self.observations.glonass_channels}
        stated = {
            source: channels[satellite] for source, channels in sources.items() if satellite in channels
        }
        if not stated:
            return None
        measured = measured_channel(values, time_s)
        channel = next(iter(stated.values())) if measured is None else measured
        chosen = "navigation file's channel" if measured is None else "channel that the phases show"
        for source in (source for source, said in stated.items() if said != channel):
            remark = f"has GLONASS frequency channels that differ from those in the {source}."
            self.remarks[f"{remark} The {chosen} is used for"].append(satellite)
        return channel


def _groups(joined: Observations, settings: DelaySettings) -> list[tuple[str, SystemObservations, Ints]]:
    """The rows of a few whole satellites at a time. GPS is first: its clocks best show the receiver's."""
    groups = []
    for system in settings.systems:
        if (part := joined.systems.get(system)) and len(part.prn):
            order = np.argsort(part.prn.astype(np.int16), kind="stable")
            ends = np.cumsum(np.bincount(part.prn))
            cuts = ends[:-1][np.diff(ends // BATCH_SAMPLES) > 0]
            groups += [(system, part, rows) for rows in np.split(order, cuts) if len(rows)]
    return groups


def _satellites(system: str, prn: Ints) -> dict[str, slice]:
    """Where each satellite lies among sorted numbers."""
    edges = np.flatnonzero(np.diff(prn, prepend=-1, append=-1)).tolist()
    return {f"{system}{prn[start]:02d}": slice(start, end) for start, end in pairwise(edges)}
