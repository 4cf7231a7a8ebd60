"""The sigma_vig that a whole assessment uses, and what becomes of one from an earlier release."""

import pytest

from ionodesk.cli.running import with_paths
from ionodesk.jobs.progress import silent
from ionodesk.study.document import Study
from ionodesk.study.nominal import measured_sigma_vig, with_derived_sigma_vig
from ionodesk.study.parts.airport import Airport
from ionodesk.study.proposals import Published
from ionodesk.study.step import Results
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.verification import verify_study
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gradients.synthetic import QUIET, network
from tests.gradients.test_sigma_vig import STATIONS, sloping

PUBLISHED = Published(BUILTIN_MODELS["conus"], 4.0, "the published value")


@pytest.fixture(scope="module")
def sloped(tmp_path_factory):
    """A study of a day under a steady 6 mm/km, and its results."""
    folder, results = tmp_path_factory.mktemp("sloped"), Results()
    network(QUIET[0], STATIONS, 0, 6, ionosphere=sloping(lambda time_s: 6)).write_rinex(folder)
    study = with_paths(Study(), [folder], "archive").with_value("airport", Airport(lat_deg=50, lon_deg=10))
    results.get(SIGMA_VIG, study)
    return study, results


def using(study, value_mm_km):
    return study.with_value("airport.gbas.sigma_vig_mm_km", value_mm_km)


def as_released(study, results, value_mm_km):
    stored = results.record(study).results[SIGMA_VIG.name]
    old = stored.replace(version="0.2.0", values={"sigma_vig_mm_km": value_mm_km})
    return study.replace(results={SIGMA_VIG.name: old})


def derived(study, results):
    study, said = with_derived_sigma_vig(study, PUBLISHED, results, silent)
    return study.screening.case.gbas.sigma_vig_mm_km, said


def test_a_larger_measured_value_replaces_the_published_one_and_not_the_engineers(sloped):
    study, results = sloped
    measured_mm_km = measured_sigma_vig(study, results)
    assert 5.2 < measured_mm_km <= derived(using(study, 4), results)[0] < measured_mm_km + 0.1
    value_mm_km, said = derived(using(study, 12), results)
    assert value_mm_km == 12 and len(said) == 1


def test_a_value_that_an_earlier_measurement_raised_gives_way(sloped):
    study, results = sloped
    earlier = as_released(using(study, 20.3), results, 20.27)
    value_mm_km, said = derived(earlier, results)
    assert value_mm_km < 9 and "20.3" in said[-1]
    assert derived(earlier.with_value("survey.sigma_vig.min_elevation_deg", 85), Results())[0] == 20.3


def test_verification_says_that_the_method_has_changed(sloped):
    verification = verify_study(as_released(*sloped, 20.27))
    assert not verification.verified
    assert any("computed differently" in note for note in verification.notes)
