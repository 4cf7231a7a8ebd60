"""The study of a dual-frequency service."""

import numpy as np
import pytest

from ionodesk.gbas.dual_frequency import L5_PRNS, ionosphere_free
from ionodesk.gbas.sigmas import GbasSettings, sigma_air_m, sigma_pr_gnd_m
from ionodesk.study.fresh import new_study
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import active_step


def test_the_errors_grow_by_the_factor_of_the_combination():
    gbas, elevations_deg = GbasSettings(aad="A"), np.linspace(5, 90, 60)
    factor = np.hypot(2.2606, 1.2606)
    for sigma_m in (sigma_pr_gnd_m, sigma_air_m):
        grown = sigma_m(elevations_deg, ionosphere_free(gbas)) / sigma_m(elevations_deg, gbas)
        assert grown == pytest.approx(factor, rel=0.01)


def test_nothing_is_inflated_only_l5_satellites_are_sent_and_it_is_a_study():
    study = new_study()
    for key, value in {
        "dual_frequency": True, "threat": "brazil", "span.hours": 0.1, "service.draws": 1000,
        "orbits.galileo": True, "service.judged_on": "galileo", "scenario.lost": 1,
    }.items():  # fmt: skip
        study = study.with_value(f"screening.cases.0.{key}", value)
    result = Results().get(active_step(study), study)
    sent = {name for epoch in result.screening.epochs for name in epoch.sky.satellites}
    assert {int(name[1:]) for name in sent if name[0] == "G"} <= set(L5_PRNS)
    assert result.screening.inflated_epochs == 0 and result.service.check.passed
    assert not result.approvable and result.departures[0].code == "dual-frequency"
