"""A monitoring network as a row of the options."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.notices import notify
from ionodesk.study.document import Study
from ionodesk.study.options.changes import Bench, Change, Lever
from ionodesk.wording import counted

_COUNTS = (6, 10)
"""Of the proposed networks. The larger one still surrounds the airport with a station out."""
_EFFORT = 8


def _networks(bench: Bench) -> Iterator[Change]:
    """Offer the user's own layout if there is one, and else two that are proposed."""
    # Imported late: the front analysis takes a third of a second to load.
    from ionodesk.gbas.network.layout import proposed_km
    from ionodesk.study.steps.network import TRIAL

    if bench.case.network or bench.case.monitored:
        return
    plan, trial = (
        bench.study.network.replace(source="design"),
        bench.results.get(TRIAL, bench.study, bench.progress),
    )
    if plan.stations and not trial.fault:
        yield _change("The planned network", plan)
        return
    if plan.stations:
        notify(f"The planned network is not tried. {trial.fault}")
    for count in _COUNTS:
        yield _change(f"Network of {count} stations", plan.placed(proposed_km(trial.design, count)))


def _change(name: str, network: MonitoringNetwork) -> Change:
    text = (
        f"A network of {counted(len(network.stations), 'station')} within "
        f"{np.hypot(*network.offsets_km.T).max():.0f} km watches for fronts. The figure holds for a calm day "
        "only: while the network alerts, it earns nothing."
    )
    return Change(name, text, partial(_with_network, network), _EFFORT, "study")


def _with_network(network: MonitoringNetwork, study: Study) -> Study:
    """A study without a plan of its own takes this one, so that the window and the report show it."""
    study = study if study.network.stations else study.replace(network=network)
    return study.replace(screening=study.screening.with_case(study.screening.case.replace(network=network)))


def _reads(study: Study) -> object:
    quiet = [file.sha256 for file in study.files("quiet")] if study.network.noise_station else []
    return study.network, study.fronts.thresholds, study.fronts.replay, quiet


NETWORK = Lever("network", _networks, _reads)
