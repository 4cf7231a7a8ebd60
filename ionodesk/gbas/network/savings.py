"""The inflation that a monitoring network saves."""

import numpy as np

from ionodesk.gbas.screening import Screening
from ionodesk.gbas.sigmas import sigma_pr_gnd_m


def mean_inflations(without: Screening, monitored: Screening) -> tuple[float, float] | None:
    """Give the mean factor on sigma_pr_gnd of each, over the satellites of the periods that both protect."""
    factors = [
        np.array([first.inflated.broadcast.sigma_pr_gnd_m, second.inflated.broadcast.sigma_pr_gnd_m])
        / sigma_pr_gnd_m(first.sky.elevation_deg, without.setup.gbas)
        for first, second in zip(without.epochs, monitored.epochs, strict=True)
        if first.inflated and second.inflated
    ]
    if not factors:
        return None
    before, after = np.hstack(factors).mean(axis=1).tolist()
    return before, after


def savings_record(without: Screening, monitored: Screening) -> dict[str, float | None]:
    """Give both factors under the keys that a study stores."""
    before, after = mean_inflations(without, monitored) or (None, None)
    return {"mean_sigma_pr_gnd_factor_without_network": before, "mean_sigma_pr_gnd_factor": after}


def savings_text(without: Screening, monitored: Screening) -> list[str]:
    """Say what is saved, if any period has values both ways."""
    if (factors := mean_inflations(without, monitored)) is None:
        return []
    return [
        f"The mean factor on σ_pr_gnd is {factors[1]:.2f} with the network, and {factors[0]:.2f} without."
    ]
