"""Mayer's whole study on a synthetic archive, from files to an inflated broadcast."""

from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import to_date
from ionodesk.jobs.pool import Pool
from ionodesk.report.section import Sources
from ionodesk.report.sections import survey as survey_sections
from ionodesk.study.archive.sorting import gather_archive
from ionodesk.study.campaign import with_days
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import CATALOGUE, FRONTS, THRESHOLDS
from ionodesk.study.steps.gradients import PAIRS, SIGMA_VIG, SLOPE_CHECKS, with_measured_sigma_vig
from ionodesk.study.steps.screening import active_step, screening_json, with_threat
from ionodesk.study.steps.survey import SURVEY
from ionodesk.study.steps.threat import THREAT, with_envelope
from tests.gradients.synthetic import QUIET, STORMS, write_archive


def test_from_an_archive_to_screening(tmp_path):
    results = Results(Pool(1))
    study = Study(inputs=gather_archive([write_archive(tmp_path)])[0])
    survey = results.get(SURVEY, study)
    assert survey.quiet_days == list(QUIET)
    disturbed = [day.date for day in survey.days if day.level != "quiet"]
    assert disturbed == list(STORMS)

    for day in disturbed:
        study = with_days(study, survey, {"data": [day], "quiet": survey.quiet_days})
        assert not results.get(THRESHOLDS, study).default_stations
        events = results.get(FRONTS, study).events
        for event in events:
            if event.status == "estimated":
                study = study.replace(fronts=study.fronts.with_verdict(event, "accepted", "", events))
        assert {check.verdict for check in results.get(SLOPE_CHECKS, study)} == {"agrees"}
        assert results.get(PAIRS, study).candidates

    catalogue = results.get(CATALOGUE, study)
    assert {to_date(event.start) for event in catalogue} == set(STORMS)
    study, name = with_envelope(study, catalogue)
    model = study.threat_model(name)
    true_slopes = []
    for event in catalogue:
        planted = STORMS[to_date(event.start)]
        true_slopes.append(planted["slope_mm_km"] * obliquity(event.elevation_deg))
        assert true_slopes[-1] < model.slant_slope_mm_km(event.elevation_deg)
        assert planted["speed_m_s"] < model.max_speed_m_s
        assert model.min_width_km < planted["width_km"] < model.max_width_km
    assert model.max_speed_m_s < 1.11 * max(event.speed_m_s_range[1] for event in catalogue)
    assert model.slant_slope_mm_km(90) < 1.25 * max(true_slopes)
    comparison = results.get(THREAT, study)
    assert not comparison.breaches[name]
    assert comparison.breaches["germany"]

    nominal = results.get(SIGMA_VIG, study)
    study = with_measured_sigma_vig(with_threat(study, name), nominal)
    assert 0 <= study.screening.case.gbas.sigma_vig_mm_km - nominal.sigma_vig_mm_km < 0.1
    assert study.screening.case.gbas.synthetic
    study = study.with_value("screening.cases.0.span.hours", 2)
    regional = results.outcome(active_step(study), study)
    german = results.get(active_step(study), with_threat(study, "germany"))
    assert screening_json(regional.value)["max_miev_m"] > 2 * screening_json(german)["max_miev_m"]
    assert regional.synthetic

    sources = Sources(study, results)
    annexes = (survey_sections.survey_annex, survey_sections.pairs_annex, survey_sections.sigma_vig_annex)
    assert [annex(sources).title for annex in annexes] == [
        "Survey",
        "Station-pair gradients",
        "Nominal gradients",
    ]
    assert sources.synthetic
