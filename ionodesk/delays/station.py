"""One station's observations to clean slant delays."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays import quality
from ionodesk.delays.arcs import cut_into_arcs, merge_tracks
from ionodesk.delays.batch import in_batches
from ionodesk.delays.quality import StationSummary
from ionodesk.delays.receiver_clock import follow_time_steps, is_astray, receiver_clock
from ionodesk.delays.recording import StationContext
from ionodesk.delays.series import Series
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.slips import find_slips, receiver_jumps
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.observations import Observations
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, silent, stage, tracked

_DEFAULTS = DelaySettings()
_NOTABLE_LOSS = 0.2  # Sound receivers lose a few per cent of their samples or codes, even in a storm.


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
    recording = StationContext(observations, orbits, settings, position_m)
    delays = _cleaned(recording, progress)
    if delays is None:
        summary = _summary(recording, None)
        reasons = summary.missing or ("is excluded.",)
        raise InsufficientDataError(" ".join(f"{summary.station} {reason}" for reason in reasons))
    return delays


def process_station(
    observations: Observations | Sequence[Observations],
    orbits: Orbits | None,
    settings: DelaySettings = _DEFAULTS,
    position_m: Floats | None = None,
    progress: Progress = silent,
    *,
    brief: bool = False,
) -> tuple[StationDelays | None, StationSummary]:
    """Compute the delays as `station_delays` does, with a summary of what there is and what is missing.

    `brief` gives only what a survey needs: no figures of quality, and brief tracks (see `cut_into_arcs`).
    """
    recording = StationContext(observations, orbits, settings, position_m)
    delays = _cleaned(recording, stage(progress, 0, 0.95), brief)
    summary = _summary(recording, delays)
    if delays is None or orbits is None or brief:
        return delays, summary
    progress(0.95, "Quality")
    slips = sum(len(track.slip_times_s) for track in delays.tracks.values())
    return delays, replace(
        summary,
        signals=quality.signals_used(delays),
        arcs=sum(len(track.signals) for track in delays.tracks.values()),
        slips=slips,
        short_arcs=quality.short_arcs(delays),
        slips_per_hour=slips * 3600 / (len(recording.times_s) * delays.interval_s),
        completeness=quality.completeness(
            delays,
            recording.times_s,
            orbits,
            recording.settings,
            recording.visibility,
            recording.losses["no_orbit"],
        ),
        multipath_m=quality.multipath_m(delays),
    )


def station_series(
    observations: Observations | Sequence[Observations],
    orbits: Orbits,
    settings: DelaySettings = _DEFAULTS,
    position_m: Floats | None = None,
    progress: Progress = silent,
) -> list[Series]:
    """The series before any slip test, for a monitor that may not look ahead."""
    return StationContext(observations, orbits, settings, position_m).all_series(progress)


def _cleaned(recording: StationContext, progress: Progress, brief: bool = False) -> StationDelays | None:
    all_series = recording.all_series(stage(progress, 0, 0.5))
    return _without_slips(recording, all_series, stage(progress, 0.5, 1), brief)


def _without_slips(
    recording: StationContext, all_series: list[Series], progress: Progress, brief: bool
) -> StationDelays | None:
    """Empties `all_series`, to save memory."""
    position_m = recording.placement.position_m
    if position_m is None or not all_series:
        return None
    interval_s, epochs = recording.sampling.interval_s, len(recording.times_s)
    clock = receiver_clock(all_series, epochs, stage(progress, 0, 0.2))
    if follow_time_steps(all_series, clock, recording.times_s):
        clock = receiver_clock(all_series, epochs)
    recording.astray.update(s.satellite for s in all_series if is_astray(s, clock, interval_s))
    recording.losses["wrong_signal"] += sum(
        len(s.time_s) for s in all_series if s.satellite in recording.astray
    )
    all_series[:] = [series for series in all_series if series.satellite not in recording.astray]
    recording.offered = sum(len(series.time_s) for series in all_series)
    total = len(all_series)
    tested, lone = np.zeros(epochs, dtype=np.int64), np.zeros(epochs, dtype=np.int64)
    slipped = []
    waiting = list(all_series)
    for batch in in_batches(waiting):
        progress(0.6 - 0.4 * len(waiting) / total, "Cycle slips")
        verdicts = find_slips(batch, clock, interval_s)
        slipped.append(verdicts.slipped)
        tested += np.bincount(batch.epoch[batch.linked], minlength=epochs)
        lone += np.bincount(batch.epoch[verdicts.lone], minlength=epochs)
    jumps = receiver_jumps(tested, lone)
    station_deg, least = geodetic(position_m)[:2], recording.settings.min_arc_samples
    pieces: dict[str, list[Track]] = defaultdict(list)
    for own, batch in zip(
        tracked(slipped, stage(progress, 0.6, 1), "Arcs"), in_batches(all_series), strict=True
    ):
        cuts = own | jumps[batch.epoch]
        for track in cut_into_arcs(batch, cuts, clock.code_lag_m, station_deg, least, brief):
            pieces[track.satellite].append(track)
    tracks = {satellite: merge_tracks(pieces.pop(satellite)) for satellite in sorted(pieces)}
    joined = recording.observations
    delays = StationDelays(joined.station, position_m, interval_s, tracks, joined.synthetic, joined.equipment)
    return delays if tracks else None


def _summary(recording: StationContext, delays: StationDelays | None) -> StationSummary:
    """The part of the summary that needs no delays."""
    placement, sampling, offered = recording.placement, recording.sampling, recording.offered
    excluded = any(rule.whole_station for rule in recording.settings.exclusions)
    missing = recording.gaps.sentences()
    unplaced = placement.position_m is None
    if unplaced:
        missing.append("has no usable position. Add a station table, or orbits with clocks to solve it from.")
    remarks = [f"{remark} {', '.join(satellites)}." for remark, satellites in recording.remarks.items()]
    if recording.astray:
        remarks.append(
            f"has phases of {', '.join(sorted(recording.astray))} that do not follow the orbits, so these "
            "satellites are left out. The dates, the orbits, their names, or the phases' sign or unit "
            "are wrong."
        )
    if not delays and recording.losses["wrong_signal"]:
        missing, remarks = missing + remarks, []
    if not delays and (offered or not missing):
        missing.insert(0, _why_empty(recording, offered))
    days = quality.station_days(recording.times_s, sampling.interval_s, delays, recording.gaps, unplaced)
    samples = sum(day.samples for day in days)
    recording.losses["slips"] = offered - samples
    notices = [placement.notice, sampling.notice, _uncoded_notice(delays), *remarks]
    notices += [
        f"changes its equipment at {to_iso(round(later.start_s))} ({', '.join(earlier.changes_to(later))}). "
        "All arcs end there, and a new calibration starts."
        for earlier, later in pairwise(recording.observations.equipment)
    ]
    if 0 < samples < (1 - _NOTABLE_LOSS) * offered:
        notices.append(
            f"loses {1 - samples / offered:.0%} of its samples to slips and gaps. Treat its rates with doubt."
        )
    return StationSummary(
        station=recording.observations.station,
        receiver=recording.observations.receiver,
        interval_s=sampling.interval_s,
        position_m=placement.position_m,
        position_source=placement.source,
        missing=() if excluded else tuple(missing),
        notices=tuple(filter(None, notices)),
        excluded=excluded,
        synthetic=recording.observations.synthetic,
        samples=samples,
        dropped_samples=offered - samples,
        days=days,
        visibility=recording.visibility,
        two_frequencies=recording.two_frequencies,
        losses={loss: recording.losses[loss] for loss in quality.LOSS_NAMES if recording.losses[loss]},
        equipment=recording.observations.equipment,
    )


def _why_empty(recording: StationContext, offered: int) -> str:
    if offered:
        return f"has no arc of {recording.settings.min_arc_samples} samples or more."
    if not recording.visibility:
        return "has no code or phase of the chosen constellations."
    return "has no satellite with a usable pair of frequencies above the mask and outside the exclusions."


def _uncoded_notice(delays: StationDelays | None) -> str:
    tracks = delays.tracks.values() if delays else ()
    uncoded = sum(int(np.count_nonzero(np.isnan(track.code_delay_m))) for track in tracks)
    if uncoded <= _NOTABLE_LOSS * sum(len(track.time_s) for track in tracks):
        return ""
    return "lacks a code on one frequency. Rates hold, but arcs without both codes are levelled to zero."
