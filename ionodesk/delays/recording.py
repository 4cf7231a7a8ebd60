"""One station's observations, joined and placed, taken apart into a series for each satellite."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays import quality
from ionodesk.delays.joining import even_sampling, join_observations
from ionodesk.delays.orbit_sources import glonass_channels
from ionodesk.delays.position import place_station
from ionodesk.delays.series import Series, Sightings, form_series
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.signal_check import measured_channel, with_signals_left_out
from ionodesk.delays.signal_choice import choose_signals, has_two_bands
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import DAY_S
from ionodesk.jobs.progress import Progress, tracked


class Recording:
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
        satellites = tracked(_satellites(self.observations, self.settings), progress, "Geometry")
        return [series for satellite in satellites for series in self._series(*satellite)]

    def _series(self, satellite: str, part: SystemObservations, all_rows: Ints) -> Iterator[Series]:
        """One for each pair of signals that the satellite is seen on above the mask."""
        on_grid = np.flatnonzero(self.sampling.kept[part.epoch[all_rows]])
        self.losses["thinned"] += len(all_rows) - len(on_grid)
        if not len(on_grid):
            return
        rows = all_rows[on_grid]
        time_s = self.observations.times_s[part.epoch[rows]]
        self.visibility[satellite] = quality.spans_s(time_s, self.sampling.interval_s)
        values = {kind: column[rows] for kind, column in part.values.items() if kind[0] in "LC"}
        dual = has_two_bands(values, len(rows))
        satellite_m = np.full((len(rows), 3), np.nan)
        if self.orbits:
            satellite_m = self.orbits.positions_m(satellite, time_s)
        located = np.isfinite(satellite_m[:, 0])
        phased = dual if dual.all() else has_two_bands(values, len(rows), least=1)
        self.gaps.count(satellite, time_s, dual | (satellite in self._mislabelled), phased, located)
        position_m = self.placement.position_m
        if position_m is None or not located.any():
            self.losses["no_orbit"] += len(rows) - int(np.count_nonzero(located))
            self.losses["no_position"] += int(np.count_nonzero(located))
            return
        elevation_deg, azimuth_deg = elevation_azimuth_deg(position_m, satellite_m)
        wanted, left = np.ones(len(rows), dtype=bool), len(rows)
        tests: dict[quality.Loss, Bools] = {
            "no_orbit": located,
            "below_mask": elevation_deg >= self.settings.mask_deg,
            "excluded": quality.not_excluded(self.settings.exclusions, satellite, time_s),
        }
        if satellite in self._mislabelled:
            tests["wrong_signal"] = dual
        tests |= {"no_phase": phased, "one_frequency": dual}
        for loss, passed in tests.items():
            wanted &= passed
            before, left = left, int(np.count_nonzero(wanted))
            self.losses[loss] += before - left
        if not wanted.any():
            return
        values = {kind: column[wanted] for kind, column in values.items()}
        channel = self._channel(satellite, values, time_s[wanted]) if satellite[0] == "R" else 0
        sight_m = np.compress(wanted, satellite_m, axis=0) - position_m
        sightings = Sightings(
            self._thinned_epoch[part.epoch[rows[wanted]]],
            time_s[wanted],
            elevation_deg[wanted],
            azimuth_deg[wanted],
            np.sqrt(np.einsum("ij,ij->i", sight_m, sight_m)),
        )
        prefer_l5 = self.settings.frequencies == "L1/L5"
        chosen = choose_signals(satellite[0], values, sightings.time_s, channel, prefer_l5)
        if channel is None and not chosen:
            self.gaps.no_channel.append(satellite)
        unserved = left - sum(int(np.count_nonzero(used)) for _, used in chosen)
        self.losses["no_channel" if channel is None else "one_frequency"] += unserved
        for signals, used in chosen:
            # A running count, so that a flag on a record that is not used still ends the arc.
            flags = np.zeros(len(all_rows), dtype=np.int64)
            for phase in signals.phases:
                flags += part.loss_of_lock[phase][all_rows] & 1 if phase in part.loss_of_lock else 0
            losses = np.cumsum(flags)[on_grid[wanted]] + np.searchsorted(
                self._breaks_s, sightings.time_s, "right"
            )
            yield form_series(satellite, signals, values, sightings, losses, used, self.sampling.interval_s)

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


def _satellites(joined: Observations, settings: DelaySettings) -> list[tuple[str, SystemObservations, Ints]]:
    """Each satellite with its rows, GPS first since its clocks serve best to find the receiver's."""
    found = []
    for system in settings.systems:
        if (part := joined.systems.get(system)) and len(part.prn):
            order = np.argsort(part.prn.astype(np.int16), kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(part.prn[order])) + 1):
                found.append((f"{system}{part.prn[rows[0]]:02d}", part, rows))
    return found
