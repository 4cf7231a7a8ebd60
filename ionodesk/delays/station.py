"""One station's observations to clean slant delays."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays import quality
from ionodesk.delays.arcs import cut_into_arcs, merge_tracks
from ionodesk.delays.joining import Sampling, even_sampling, join_observations
from ionodesk.delays.orbit_sources import glonass_channels
from ionodesk.delays.position import place_station
from ionodesk.delays.quality import Gaps, StationSummary
from ionodesk.delays.receiver_clock import receiver_clock
from ionodesk.delays.series import Series, Sightings, form_series
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.signal_choice import choose_signals, has_two_bands
from ionodesk.delays.slips import find_slips, receiver_jumps
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.frames import elevation_azimuth_deg, geodetic
from ionodesk.gnss.orbits import Orbits
from ionodesk.jobs.progress import Progress, silent, stage, tracked

_DEFAULTS = DelaySettings()


def station_delays(
    observations: Observations | Sequence[Observations],
    orbits: Orbits,
    settings: DelaySettings = _DEFAULTS,
    position_m: Floats | None = None,
    progress: Progress = silent,
) -> StationDelays:
    """Slant L1 delays with their geometry, free of slips, from one or several files of one station.

    `position_m` overrides the header's. Raises `InsufficientDataError`, with the reason, if there are none.
    """
    delays, summary = process_station(observations, orbits, settings, position_m, progress)
    if delays is None:
        reasons = summary.missing or ("is excluded.",)
        raise InsufficientDataError(" ".join(f"{summary.station} {reason}" for reason in reasons))
    return delays


def process_station(
    observations: Observations | Sequence[Observations],
    orbits: Orbits | None,
    settings: DelaySettings = _DEFAULTS,
    position_m: Floats | None = None,
    progress: Progress = silent,
) -> tuple[StationDelays | None, StationSummary]:
    """As `station_delays`, with a summary that tells what there is and what is missing."""
    joined = join_observations([observations] if isinstance(observations, Observations) else observations)
    settings = settings.for_station(joined.station)
    sampling = even_sampling(joined.times_s, settings.interval_s)
    placement = place_station(joined, orbits, position_m)
    station = _Station(joined, sampling, orbits, placement.position_m, settings, Gaps(), {})
    all_series = [
        series
        for satellite, part, rows in tracked(
            _satellites(joined, settings), stage(progress, 0, 0.5), "Geometry"
        )
        for series in station.series(satellite, part, rows)
    ]
    had_series = bool(all_series)
    delays, dropped = station.delays(all_series, stage(progress, 0.5, 1))

    excluded = any(rule.whole_station for rule in settings.exclusions)
    times_s = joined.times_s[sampling.kept]
    missing = station.gaps.sentences()
    if placement.position_m is None:
        missing.append("has no usable position. Add a station table, or orbits with clocks to solve it from.")
    if not (delays or missing or excluded):
        missing.append(_why_empty(station, had_series))
    summary = StationSummary(
        station=joined.station,
        receiver=joined.receiver,
        interval_s=sampling.interval_s,
        position_m=placement.position_m,
        position_source=placement.source,
        missing=() if excluded else tuple(missing),
        notices=tuple(filter(None, [placement.notice, sampling.notice, _uncoded_notice(delays)])),
        excluded=excluded,
        synthetic=joined.synthetic,
        dropped_samples=dropped,
        days=quality.station_days(
            times_s, sampling.interval_s, delays, station.gaps, placement.source == "none"
        ),
        visibility=station.visibility,
    )
    if delays is None or orbits is None:
        return None, summary
    slips = sum(len(track.slip_times_s) for track in delays.tracks.values())
    return delays, replace(
        summary,
        signals=quality.signals_used(delays),
        samples=sum(day.samples for day in summary.days),
        arcs=sum(len(track.signals) for track in delays.tracks.values()),
        slips=slips,
        short_arcs=quality.short_arcs(delays),
        slips_per_hour=slips * 3600 / (len(times_s) * sampling.interval_s),
        completeness=quality.completeness(delays, times_s, orbits, settings.mask_deg, settings.exclusions),
        multipath_m=quality.multipath_m(delays),
    )


@dataclass(frozen=True, eq=False)
class _Station:
    """What all of a station's satellites share. `gaps` and `visibility` fill as they are worked through."""

    observations: Observations
    sampling: Sampling
    orbits: Orbits | None
    position_m: Floats | None
    settings: DelaySettings
    gaps: Gaps
    visibility: dict[str, Floats]

    def series(self, satellite: str, part: SystemObservations, all_rows: Ints) -> Iterator[Series]:
        """One for each pair of signals that the satellite is seen on above the mask."""
        on_grid = np.flatnonzero(self.sampling.kept[part.epoch[all_rows]])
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
        self.gaps.count(satellite, time_s, dual, located)
        if self.position_m is None or not located.any():
            return
        elevation_deg, azimuth_deg = elevation_azimuth_deg(self.position_m, satellite_m)
        wanted = dual & (elevation_deg >= self.settings.mask_deg)
        wanted &= quality.not_excluded(self.settings.exclusions, satellite, time_s)
        if not wanted.any():
            return
        channel = self._channels.get(satellite) if satellite[0] == "R" else 0
        values = {kind: column[wanted] for kind, column in values.items()}
        sight_m = satellite_m[wanted] - self.position_m
        sightings = Sightings(
            self._thinned_epoch(part.epoch[rows[wanted]]),
            time_s[wanted],
            elevation_deg[wanted],
            azimuth_deg[wanted],
            np.sqrt(np.einsum("ij,ij->i", sight_m, sight_m)),
        )
        prefer_l5 = self.settings.frequencies == "L1/L5"
        chosen = choose_signals(satellite[0], values, sightings.time_s, channel, prefer_l5)
        if channel is None and not chosen:
            self.gaps.no_channel.append(satellite)
        breaks_s = self.observations.times_s[self.observations.breaks]
        for signals, used in chosen:
            # A running count, so that a flag on a record that is not used still ends the arc.
            flags = np.zeros(len(all_rows), dtype=np.int64)
            for phase in signals.phases:
                flags += part.loss_of_lock[phase][all_rows] & 1 if phase in part.loss_of_lock else 0
            losses = np.cumsum(flags)[on_grid[wanted]] + np.searchsorted(breaks_s, sightings.time_s, "right")
            yield form_series(satellite, signals, values, sightings, losses, used, self.sampling.interval_s)

    def delays(self, all_series: list[Series], progress: Progress) -> tuple[StationDelays | None, int]:
        """The tracks, and the number of samples dropped. Empties `all_series`, to save memory."""
        if self.position_m is None or not all_series:
            return None, 0
        interval_s, epochs = self.sampling.interval_s, int(np.count_nonzero(self.sampling.kept))
        clock = receiver_clock(all_series, epochs, stage(progress, 0, 0.2))
        verdicts = [
            find_slips(series, clock, interval_s)
            for series in tracked(all_series, stage(progress, 0.2, 0.6), "Cycle slips")
        ]
        jumps = receiver_jumps(all_series, verdicts, epochs)
        station_deg = geodetic(self.position_m)[:2]
        pieces: dict[str, list[Track]] = defaultdict(list)
        dropped = 0
        for verdict in tracked(verdicts, stage(progress, 0.6, 1), "Arcs"):
            series = all_series.pop(0)
            slipped = series.flagged | jumps[series.epoch]
            slipped[verdict.slips] = True
            cut = cut_into_arcs(series, slipped, clock.code_lag_m, station_deg, self.settings.min_arc_samples)
            dropped += cut.dropped
            if cut.track:
                pieces[series.satellite].append(cut.track)
        tracks = {satellite: merge_tracks(pieces[satellite]) for satellite in sorted(pieces)}
        name, synthetic = self.observations.station, self.observations.synthetic
        return (
            StationDelays(name, self.position_m, interval_s, tracks, synthetic) if tracks else None
        ), dropped

    def _thinned_epoch(self, epoch: Ints) -> Ints:
        kept = self.sampling.kept
        return epoch if kept.all() else np.cumsum(kept)[epoch] - 1

    @cached_property
    def _channels(self) -> Mapping[str, int]:
        """The navigation message is believed before the header, whose list is often out of date."""
        times_s = self.observations.times_s
        broadcast = glonass_channels(self.orbits, float(times_s[len(times_s) // 2]))
        return {**self.observations.glonass_channels, **broadcast}


def _satellites(joined: Observations, settings: DelaySettings) -> list[tuple[str, SystemObservations, Ints]]:
    """Each satellite with its rows, GPS first since its clocks serve best to find the receiver's."""
    found = []
    for system in settings.systems:
        if (part := joined.systems.get(system)) and len(part.prn):
            order = np.argsort(part.prn.astype(np.int16), kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(part.prn[order])) + 1):
                found.append((f"{system}{part.prn[rows[0]]:02d}", part, rows))
    return found


def _why_empty(station: _Station, had_series: bool) -> str:
    if had_series:
        return f"has no arc of {station.settings.min_arc_samples} samples or more."
    if not station.visibility:
        return "has no code or phase of the chosen constellations."
    return "has no satellite with a usable pair of frequencies above the mask and outside the exclusions."


def _uncoded_notice(delays: StationDelays | None) -> str:
    tracks = delays.tracks.values() if delays else ()
    uncoded = sum(int(np.count_nonzero(np.isnan(track.code_delay_m))) for track in tracks)
    if uncoded <= 0.2 * sum(len(track.time_s) for track in tracks):
        return ""
    return "lacks a code on one frequency. Rates hold, but arcs without both codes are levelled to zero."
