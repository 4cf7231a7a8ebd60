"""What the screening of a case takes from its monitoring network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.pair_noise import lone_station_scale
from ionodesk.fronts.replay.record import MEMORY_S, Replay, State
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.gbas.network.check import NetworkCheck, check_cover
from ionodesk.gbas.network.cover import NetworkCover, PeriodSky, defences_of
from ionodesk.gbas.network.layout import layout_fault
from ionodesk.gbas.network.planned import PlannedNetwork, StationNoise
from ionodesk.gbas.network.replayed import ReplayedCover, ReplayedNetwork
from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gnss.orbits import Orbits
from ionodesk.jobs.progress import Progress, stage
from ionodesk.notices import Notice
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import QUIET_DELAYS
from ionodesk.study.steps.replay import PAIR_NOISE, REPLAY
from ionodesk.wording import listed


@dataclass(frozen=True, eq=False)
class NetworkUse:
    """A network's part in one screening."""

    cover: NetworkCover
    check: NetworkCheck
    missed_detection_probability: float
    interruption_probability: float
    """That an alert interrupts one approach. For a design it counts the false ones; for a replay, all."""
    noise: str
    """Where the thresholds come from."""
    cautions: tuple[str, ...]

    def record(self) -> dict[str, object]:
        """Give the figures that a study stores and a command prints."""
        cover, timing = self.cover, self.cover.guarantee.timing
        record: dict[str, object] = {
            "source": "design",
            "stations": len(cover.guarantee.offsets_km),
            "missed_detection_probability": self.missed_detection_probability,
            "delay_s": timing.delay_s,
            "ragged_margin": cover.guarantee.margin,
            "noise": self.noise,
            "lowered_share": cover.lowered.sum() / max(cover.sky.in_view.sum(), 1),
            "median_slope_mm_km": np.median(cover.screened_mm_km) if cover.sky.in_view.any() else None,
            "interruption_probability": self.interruption_probability,
            "check": {"passed": self.check.passed, **vars(self.check)},
        }
        if isinstance(cover, ReplayedCover):
            shares = {f"{state.name.lower()}_share": share for state, share in cover.shares().items()}
            cuts = {"cut_periods": int(cover.cut.sum()), "cut_by_alerts": int(cover.cut_by_alert.sum())}
            record |= {"source": "replay", **shares, **cuts}
        return record


def network_needs(network: MonitoringNetwork, study: Study) -> list[Step[Any]]:
    """List what a step that calls `network_use` or `planned_network` must need for it."""
    if network.source == "replay":
        return [REPLAY]
    return [QUIET_DELAYS, PAIR_NOISE] if network.noise_station and study.files("quiet") else []


def planned_network(
    network: MonitoringNetwork, case: Case, threat: ServiceThreat, study: Study, run: Run
) -> PlannedNetwork:
    """Set a design in the case whose aircraft it is to protect."""
    return PlannedNetwork(
        network, threat.model, defences_of(case.setup, case.service, threat), _noise(network, study, run),
        case.gbas.sigma_vig_mm_km, case.service.changeover_s, study.fronts.thresholds, study.fronts.replay,
    )  # fmt: skip


def network_use(
    case: Case,
    network: MonitoringNetwork,
    threat: ServiceThreat,
    orbits: Orbits,
    starts_s: Floats,
    study: Study,
    run: Run,
    progress: Progress,
) -> NetworkUse:
    """Derive the slopes of each period, or of each instant without the service cover, and check them."""
    sky = PeriodSky.of(orbits, case.site, starts_s, case.span.step_s if case.serves else 0.0, threat.model)
    if network.source == "replay":
        replay, defences = run.result(REPLAY), defences_of(case.setup, case.service, threat)
        watching = ReplayedNetwork(replay, case.site, network, defences, case.service.changeover_s)
        cover: NetworkCover = (replayed := watching.cover(sky, stage(progress, 0, 0.7)))
        interruption, noise = (
            replayed.interruption_probability(replayed.cut_by_alert),
            _thresholds_text(replay),
        )
        said, measured = _replay_cautions(replayed), replay.across.measured_pairs == len(replay.across.pairs)
    else:
        design = planned_network(network, case, threat, study, run)
        cover = design.cover(sky, design.levels_m(orbits, case.site, starts_s))
        interruption, noise, said = design.interruption_probability(cover), design.noise.label, [CALM_DAY]
        measured = bool(network.noise_station)
    said += [DEFAULT_NOISE] if cover.lowered.any() and not measured else []
    check = check_cover(cover, case.setup, case.service, threat.model, stage(progress, 0.7, 1))
    if not check.passed:
        raise InsufficientDataError(
            f"The independent check found {check.exceeded:,} of {check.draws:,} fronts that the network "
            f"would miss and that exceed its slopes, by up to {100 * (check.worst_share - 1):.0f} %. Raise "
            "the network's margin for ragged walls, or screen without the network."
        )
    missed, fault = study.fronts.replay.missed_detection_probability, layout_fault(cover.guarantee)
    said = [
        *([fault] if fault else []),
        *said,
        *([SMALL_STRUCTURES, _basis(cover, missed)] if cover.lowered.any() else []),
    ]
    return NetworkUse(cover, check, missed, interruption, noise, tuple(said))


DEFAULT_NOISE = Notice(
    "network-noise",
    "The noise of the stations is a default. Some real ones are 1.7 times as noisy, and would miss steeper "
    "fronts. Give quiet days.",
)
SMALL_STRUCTURES = Notice(
    "network-small",
    "A bubble or step that fits between the stations, and keeps pace with a pierce point, goes unseen. In "
    "simulations, such ragged fields had several times the guaranteed slope.",
)
CALM_DAY = Notice(
    "network-planned",
    "The stations are only planned. The figures hold for a calm day on which all of them work, and the "
    "values are for study only.",
)


def _basis(cover: NetworkCover, missed: float) -> Notice:
    margin = f", with a margin of {cover.guarantee.margin:g}" if cover.guarantee.margin > 1 else ""
    return Notice(
        "network-basis",
        f"The network's guarantee rests on a probability of missed detection of {missed:g}, and on straight "
        f"walls at least {cover.guarantee.defences.harm.width_km:g} km wide{margin}. For ragged walls, a "
        f"satellite keeps the threat model for {MEMORY_S / 60:g} minutes more after an alert.",
    )


def _thresholds_text(replay: Replay) -> str:
    return f"for rates, {replay.thresholds_label.rstrip('.')}; for differences, {replay.across.label}"


def _replay_cautions(cover: ReplayedCover) -> list[str]:
    shares = ", ".join(f"{state.label} {100 * share:.1f} %" for state, share in cover.shares().items())
    said = [f"The states of the satellites in view, from {listed(cover.stations)}: {shares}."]
    if cut := int(cover.cut.sum()):
        said.append(
            f"The network ended {cut:,} of {len(cover.cut):,} periods early. The cause was an alert in "
            f"{cover.cut_by_alert.sum():,}, and a loss of lock or of a station in any others. The GBAS "
            "station must then stop sending until the next period, so each counts as an outage."
        )
    if chance := cover.interruption_probability(cover.cut_by_alert):
        said.append(f"At that rate, an alert interrupts about 1 approach in {1 / chance:,.0f}.")
    if above := int(np.sum((cover.state == State.ESTIMATED) & (cover.slope_mm_km > cover.sky.model_mm_km))):
        said.append(
            f"The network's overbounded slope exceeds the threat model {above:,} times, and is used there. "
            "The model may not cover this day."
        )
    return said


def _noise(network: MonitoringNetwork, study: Study, run: Run) -> StationNoise:
    """Take the noisiest of the station's pairs if it has any: one station alone shows less."""
    if not (name := network.noise_station):
        return StationNoise()
    quiet = run.result(QUIET_DELAYS).stations if study.files("quiet") else {}
    if name not in quiet:
        known = f"They have {listed(sorted(quiet))}." if quiet else "Add some, or take the default noise."
        raise InsufficientDataError(f"The study's quiet days have no station {name}. {known}")
    paired = [scale for pair, scale in run.result(PAIR_NOISE).scales.items() if name in pair]
    if (scale := max(paired, default=None) or lone_station_scale(quiet[name])) is None:
        raise InsufficientDataError(
            f"The quiet hours of {name} are too few to give its noise. Add three hours or more."
        )
    own = {name: quiet[name]}
    rates = network_thresholds(own, own, (), study.fronts.thresholds).curves[name][-1]
    alone = "" if paired else ". It has no neighbour, so the biases between receivers are not measured"
    return StationNoise(
        scale, rates, f"the quiet hours of {name}, {scale:g} times that of a fair receiver{alone}"
    )
