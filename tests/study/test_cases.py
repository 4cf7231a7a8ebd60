"""New studies, copies of a case, and the one case that is submitted."""

from ionodesk.api import Assessment
from ionodesk.cli.main import run
from ionodesk.study.case_differences import differing_settings, with_copy
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.fresh import as_new, new_study
from ionodesk.study.step import Results
from ionodesk.study.storage import read_study


def copied(study):
    return study.replace(screening=with_copy(study.screening))


def names(study):
    return [case.name for case in study.screening.cases]


def test_every_new_study_has_the_same_case(tmp_path):
    assert run(["study", "create", str(tmp_path / "a.ionodesk")]) == 0
    case = read_study(tmp_path / "a.ionodesk").study.screening.case
    assert case == new_study().screening.case == as_new(Study()).screening.case
    assert (case.serves, case.span.step_s, case.inflation.method) == (True, 60, "targeted")


def test_a_script_keeps_the_papers_method_and_what_it_has_set():
    assert Assessment().get("screening.cases.0.service.cover") == "points"
    case = as_new(Study(), ["screening.cases.0.span.step_s", "screening.cases.0.inflation"]).screening.case
    assert (case.serves, case.span.step_s, case.inflation.method) == (True, 300, "common")


def test_a_copy_is_named_for_what_differs_until_the_user_names_it():
    study = copied(new_study().with_value("screening.cases.0.name", "VTBS"))
    assert names(study) == ["VTBS", "Copy of VTBS"]
    study = copied(study.with_value("screening.cases.1.site.mask_deg", 10))
    study = study.with_value("screening.cases.2.gbas.receivers", 4)
    assert names(study)[1:] == ["VTBS: Elevation mask 10 deg", "VTBS: Elevation mask 10 deg, Receivers (M) 4"]
    assert differing_settings(study.screening.cases[1:]) == [("Receivers (M)", ["3", "4"])]
    study = study.with_value("screening.cases.2.name", "Mine").with_value("screening.cases.2.threat", "apac")
    assert names(study)[2] == "Mine"


def test_only_the_submitted_case_gets_a_verdict_and_removals_keep_it():
    study = copied(copied(Study().with_value("screening.cases.0.span.hours", 0.2)))
    assert len(conclude(study, Results()).cases) == 3
    study = study.with_value("screening.submitted", 1)
    assert [case.name for case in conclude(study, Results()).cases] == ["Copy of Case 1"]
    assert study.screening.replace(active=0).without_active().concluded[0].name == "Copy of Case 1"
    assert study.screening.at_submitted().without_active().submitted is None
