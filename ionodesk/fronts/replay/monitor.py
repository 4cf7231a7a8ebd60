"""The monitor: it takes one epoch at a time, and never sees the next."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.across import AcrossTest
from ionodesk.fronts.replay.detector import LAT, LON, Detector
from ionodesk.fronts.replay.feed import Feed, FeedEpoch, FeedStation, Layout
from ionodesk.fronts.replay.lags import Sighting
from ionodesk.fronts.replay.pair_noise import PairNoise
from ionodesk.fronts.replay.record import MEMORY_S, MonitorAlert, Replay, Watch
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.replay.slips import SlipDetector
from ionodesk.fronts.replay.tracker import Tracker
from ionodesk.fronts.settings import EstimationSettings, ThresholdSettings
from ionodesk.fronts.threshold_curve import ThresholdCurve
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.jobs.progress import Progress, silent


def prior_thresholds(
    receivers: Sequence[FeedStation],
    measured: Sequence[ThresholdCurve] = (),
    settings: ThresholdSettings | None = None,
) -> Thresholds:
    """Thresholds that owe nothing to the data being replayed.

    They are those from quiet days where there are any. Elsewhere the default holds, with the noise of a
    typical receiver, since the analysis takes the station's own from the whole of its data.
    """
    unseen = {each.name: StationDelays(each.name, each.position_m, each.interval_s, {}) for each in receivers}
    return network_thresholds(unseen, saved=measured, settings=settings)


class Monitor:
    """Call `step` with each epoch in turn. `record` gives all that it has put out so far."""

    def __init__(
        self,
        layout: Layout,
        thresholds: Thresholds | None = None,
        settings: ReplaySettings | None = None,
        rules: EstimationSettings | None = None,
        noise: PairNoise | None = None,
    ) -> None:
        self._layout = layout
        self._thresholds = thresholds or prior_thresholds(layout.receivers)
        self._settings, self._rules = settings or ReplaySettings(), rules or EstimationSettings()
        self._slip_detector = SlipDetector(layout)
        self._detector = Detector(layout, self._thresholds, self._settings)
        probability = self._thresholds.false_alert_probability
        self._across = AcrossTest(layout, noise or PairNoise(), self._settings, probability)
        self._live: dict[int, Tracker] = {}
        self._reported: list[Tracker] = []
        self._owner = np.full(layout.channels, -1)
        self._told_mm_km = np.full(layout.channels, -1.0)
        self._changes: list[tuple[float, Ints, Floats]] = []
        self._times_s: list[float] = []
        self._slips = 0

    def step(self, epoch: FeedEpoch) -> None:
        """Take in one epoch, which must be later than the last."""
        now_s, detector = epoch.time_s, self._detector
        if self._times_s and now_s <= self._times_s[-1]:
            raise ValueError("epochs must come in order of time")
        self._note_outage(now_s)
        self._times_s.append(now_s)
        steps = self._slip_detector.step(epoch)
        self._slips += int(np.count_nonzero(steps.slipped))
        self._across.step(epoch, steps)
        changes = detector.step(epoch, steps)
        self._tell(now_s, np.fmax(detector.undetectable_mm_km, -1.0))
        if not (self._live or len(changes.begun)):
            return
        ended = {self._end(channel, cut=True) for channel in changes.cut.tolist()}
        ended |= {self._end(channel, withdrawn=True) for channel in changes.withdrawn.tolist()}
        ended |= {self._end(channel) for channel in changes.passed.tolist()}
        sampled = set(epoch.channel[self._owner[epoch.channel] >= 0].tolist())
        for tracker in self._live.values():
            for sighting in tracker.timed if tracker.open else ():
                if sighting.open and sighting.channel in sampled:
                    sighting.extend(detector.latest(sighting.channel))
        for channel in sampled.intersection(epoch.channel[steps.slipped].tolist()):
            sighting = self._live[int(self._owner[channel])].sightings[channel]
            sighting.missed_s += sighting.receiver.interval_s
        for channel in changes.begun.tolist():
            self._begin(channel, now_s)
        detecting = epoch.channel[self._owner[epoch.channel] >= 0]
        steepness, owners = detector.steepness(detecting, now_s), self._owner[detecting]
        for number, tracker in list(self._live.items()):
            own = steepness[owners == number]
            if len(own) or number in ended:
                tracker.step(now_s, own if len(own) else None)
            if not tracker.open:
                tracker.rest(now_s)
                if not tracker.sightings or now_s - tracker.seen_s > max(MEMORY_S, self._settings.hold_s):
                    self._live.pop(number).forget()

    def record(self) -> Replay:
        """The outputs up to the last epoch."""
        if not self._times_s:
            raise InsufficientDataError("There are no measurements in the span to replay.")
        time_s = np.repeat(
            [at_s for at_s, _, _ in self._changes], [len(each) for _, each, _ in self._changes]
        )
        channel = np.concatenate([np.empty(0, dtype=np.int64), *(each for _, each, _ in self._changes)])
        told_mm_km = np.concatenate([np.empty(0), *(each for _, _, each in self._changes)])
        told_mm_km[told_mm_km < 0] = np.nan
        order = np.argsort(channel, kind="stable")
        watches: dict[str, dict[str, Watch]] = defaultdict(dict)
        for rows in np.split(order, np.flatnonzero(np.diff(channel[order])) + 1) if len(order) else ():
            receiver, satellite = self._layout.split(int(channel[rows[0]]))
            watches[satellite][receiver.name] = Watch(time_s[rows], told_mm_km[rows])
        return Replay(
            time_s=np.array(self._times_s),
            positions_m={receiver.name: receiver.position_m for receiver in self._layout.receivers},
            watches=dict(watches),
            episodes=tuple(MonitorAlert(each.satellite, tuple(each.reports)) for each in self._reported),
            slips=self._slips,
            settings=self._settings,
            cluster_radius_km=self._rules.cluster_radius_km,
            thresholds_label=self._thresholds.label,
            across=self._across.record(),
            intervals_s={receiver.name: receiver.interval_s for receiver in self._layout.receivers},
        )

    def _note_outage(self, now_s: float) -> None:
        """A station's word runs out when its next epoch is overdue, though no other epoch marks the time."""
        due_s = self._detector.due_s
        if (overdue := (self._told_mm_km >= 0) & (due_s < now_s)).any():
            for at_s in np.unique(due_s[overdue]).tolist():
                self._tell(at_s, np.where(overdue & (due_s == at_s), -1.0, self._told_mm_km))

    def _tell(self, time_s: float, undetectable_mm_km: Floats) -> None:
        if len(changed := np.flatnonzero(undetectable_mm_km != self._told_mm_km)):
            self._changes.append((time_s, changed, undetectable_mm_km[changed]))
            self._told_mm_km = undetectable_mm_km

    def _end(self, channel: int, **how: bool) -> int:
        number, self._owner[channel] = int(self._owner[channel]), -1
        self._live[number].end(channel, **how)
        return number

    def _begin(self, channel: int, now_s: float) -> None:
        detector, (receiver, satellite) = self._detector, self._layout.split(channel)
        lead, sign = detector.latest(channel, with_lead=True), float(detector.sign[channel])
        place_deg = float(lead[-1, LAT]), float(lead[-1, LON])
        sighting = Sighting(receiver, channel, now_s, bool(detector.abrupt[channel]), *place_deg)
        # Fronts reach a station in the order in which they began, but one that is over comes last.
        own = sorted(
            (not each.open, number) for number, each in self._live.items() if each.satellite == satellite
        )
        number = next((number for _, number in own if self._live[number].takes(sighting, sign)), None)
        if number is None:
            number = len(self._reported)
            self._live[number] = Tracker(satellite, sign, self._settings, self._rules)
            self._reported.append(self._live[number])
        self._live[number].add(sighting, lead)
        self._owner[channel] = number


def replay(
    feed: Feed,
    thresholds: Thresholds | None = None,
    settings: ReplaySettings | None = None,
    rules: EstimationSettings | None = None,
    progress: Progress = silent,
    noise: PairNoise | None = None,
) -> Replay:
    """Run the monitor over recorded data. Thresholds should come from `prior_thresholds`."""
    if not len(feed.time_s):
        raise InsufficientDataError("There are no measurements in the span to replay.")
    monitor = Monitor(feed.layout, thresholds, settings, rules, noise)
    for index, epoch in enumerate(feed):
        progress(index / len(feed.time_s), "Replaying")
        monitor.step(epoch)
    return monitor.record()
