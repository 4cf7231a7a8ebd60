"""The monitors of one receiver, with thresholds set on nominal noise for a false-alarm rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent
from ionodesk.monitors import cusum, filters
from ionodesk.monitors.noise import NoiseTrials
from ionodesk.settings import Stored, setting
from ionodesk.stats.overbound import gaussian_overbound, tail_quantile

MONITORS = {
    "step": "m",
    "ramp": "m/s",
    "acceleration": "m/s²",
    "innovation": "m",
    "divergence": "m/s",
    "cusum": "σ",
}
"""Each with the unit of its statistic."""
CARRIER_TESTS = ("step", "ramp", "acceleration")
WATCH_S = 400.0
"""How long a ramp is watched. One that takes longer to detect counts as never detected."""
_LEAST_SHIFT, _MOST_SHIFT = 1.0, 6.0


class MonitorSettings(Stored, title="Integrity monitors"):
    """How the monitors are designed, and how their times to detect are counted."""

    false_alarm: float = setting(
        1e-8, "False alarms", "per epoch", low=1e-10, high=1e-3,
        help="The probability of a false alarm for which each monitor is designed, for one satellite.",
    )  # fmt: skip
    detection: float = setting(
        0.99, "Detected share", low=0.5, high=1,
        help="The time to detect is the time by which this share of the injected ramps has raised an alarm.",
    )  # fmt: skip
    floor_m_s: float = setting(
        0.01, "Minimum rate credited", "m/s", low=0, high=1,
        help="A slower ramp never counts as detected. Luo et al. (2003) assume 0.01 m/s, so that harmless "
        "storms raise no alarm.",
    )  # fmt: skip
    carrier_floor_m_s: float = setting(
        0.02, "Minimum rate for carrier tests", "m/s", low=0, high=1,
        help="A slower ramp never counts as detected by the step, ramp and acceleration tests. Luo et al. "
        "(2003) found 0.02 m/s.",
    )  # fmt: skip
    averaging_s: float = setting(
        200.0, "Divergence averaging", "s", low=5, high=600, advanced=True,
        help="The time constant of the moving average of the code-carrier divergence.",
    )  # fmt: skip
    target_m_s: float = setting(
        0.01, "CUSUM target", "m/s", low=0.0001, high=1, advanced=True,
        help="The delay rate to which the cumulative sum (CUSUM) monitor is tuned.",
    )  # fmt: skip
    trials: int = setting(
        400, "Trials", low=20, high=2000, advanced=True,
        help="The number of stretches of noise that are tried in each band of elevation.",
    )  # fmt: skip

    def settling_s(self, smoothing_s: float) -> float:
        """How long the filters run before their statistics count: a whole number of CUSUM updates."""
        return cusum.UPDATE_S * float(np.ceil(2 * max(200.0, self.averaging_s, smoothing_s) / cusum.UPDATE_S))


@dataclass(frozen=True, eq=False)
class Monitors:
    """Six monitors, designed for one band of elevation."""

    settings: MonitorSettings
    smoothing_s: float
    epoch_s: float
    whitening: cusum.Whitening
    cusum_sigma_m_s: float
    allowance: float
    """Half the shift that CUSUM is tuned to, in sigmas of its input: Luo's K."""
    thresholds: Mapping[str, float]

    def statistics(self, code_m: Floats, phase_m: Floats) -> dict[str, Floats]:
        """Each monitor's statistic once the filters have settled. For CUSUM, its input in sigmas."""
        linear = _linear(code_m, phase_m, self.settings, self.smoothing_s, self.epoch_s)
        first = _first_update(self.settings, self.smoothing_s, self.epoch_s)
        return linear | {"cusum": self.whitening(linear["cusum"])[..., first:] / self.cusum_sigma_m_s}

    def test_values(self, name: str, statistic: Floats) -> Floats:
        """Give the values of a monitor's statistic that are held against its threshold."""
        if name == "cusum":
            return cusum.cumulative_sums(statistic, self.allowance, self.thresholds[name])
        return np.abs(statistic)

    def period_s(self, name: str) -> float:
        """The time between a monitor's tests."""
        return self.epoch_s * (cusum.epochs_per_update(self.epoch_s) if name == "cusum" else 1)

    def ramp_m(self, epochs: int) -> Floats:
        """A delay that rises at 1 m/s from the last epoch of settling on."""
        return _ramp_m(epochs, self.settings, self.smoothing_s, self.epoch_s)


def _first_update(settings: MonitorSettings, smoothing_s: float, epoch_s: float) -> int:
    return round(settings.settling_s(smoothing_s) / epoch_s / cusum.epochs_per_update(epoch_s)) + 1


def _onset(settings: MonitorSettings, smoothing_s: float, epoch_s: float) -> int:
    """The last epoch of settling. It is one of CUSUM's, which then waits longest for its next."""
    return (_first_update(settings, smoothing_s, epoch_s) - 1) * cusum.epochs_per_update(epoch_s)


def _ramp_m(epochs: int, settings: MonitorSettings, smoothing_s: float, epoch_s: float) -> Floats:
    return epoch_s * np.maximum(np.arange(epochs, dtype=float) - _onset(settings, smoothing_s, epoch_s), 0.0)


def _linear(
    code_m: Floats, phase_m: Floats, settings: MonitorSettings, smoothing_s: float, epoch_s: float
) -> dict[str, Floats]:
    """The five plain statistics after settling, and the whole of CUSUM's raw input."""
    first = _onset(settings, smoothing_s, epoch_s) + 1
    plain = (
        *filters.carrier_tests(phase_m[..., first - filters.FIT_EPOCHS :], epoch_s),
        filters.innovation_m(code_m, phase_m, smoothing_s, epoch_s),
        filters.divergence_m_s(code_m, phase_m, settings.averaging_s, epoch_s),
    )
    settled = (values[..., first - code_m.shape[-1] :] for values in plain)
    raw = cusum.raw_divergence_m_s(code_m, phase_m, settings.averaging_s, epoch_s)
    return dict(zip(MONITORS, (*settled, raw), strict=True))


def design_monitors(
    nominal: NoiseTrials, settings: MonitorSettings, smoothing_s: float, progress: Progress = silent
) -> Monitors:
    """Thresholds of Qinv(P / 2) sigma, and CUSUM's from its run length.

    On measured noise, sigma is that of a zero-mean Gaussian that overbounds both tails, and CUSUM's threshold
    is raised, if need be, until the noise itself raises no alarm.
    """

    def sigma(values: Floats) -> float:
        progress(0.0, "Setting the monitors' thresholds")
        if nominal.gaussian:
            return float(np.sqrt(np.mean(values**2)))
        bound = gaussian_overbound(values.ravel(), zero_mean=True)
        if not bound.sigma > 0:
            raise InsufficientDataError("The data hold no noise from which to set the monitors' thresholds.")
        return bound.sigma * bound.inflation

    design = (settings, smoothing_s, nominal.epoch_s)
    linear = _linear(nominal.code_m, nominal.phase_m, *design)
    raw, first = linear.pop("cusum"), _first_update(*design)
    thresholds = {
        name: tail_quantile(settings.false_alarm / 2) * sigma(values) for name, values in linear.items()
    }

    whitening = cusum.Whitening.fitted(raw, first)
    inputs = whitening(raw)[:, first:]
    sigma_m_s = sigma(inputs)
    target_m = settings.target_m_s * _ramp_m(nominal.code_m.shape[1], *design)
    shifted = whitening(_linear(target_m, -target_m, *design)["cusum"])[
        first : first + cusum.WHITENING_UPDATES
    ]
    allowance = float(np.clip(shifted.mean() / sigma_m_s, _LEAST_SHIFT, _MOST_SHIFT)) / 2
    per_update = settings.false_alarm * cusum.epochs_per_update(nominal.epoch_s)
    threshold = cusum.threshold_for(2 / per_update, allowance)  # Two sums share the false alarms.
    while (
        not nominal.gaussian
        and cusum.cumulative_sums(inputs / sigma_m_s, allowance, threshold).max() >= threshold
    ):
        progress(0.0, "Setting the monitors' thresholds")
        threshold *= 1.1
    return Monitors(*design, whitening, sigma_m_s, allowance, thresholds | {"cusum": threshold})
