"""What differs between two studies."""

from ionodesk.report.assembly import assemble
from ionodesk.report.changes import changes_between
from ionodesk.study.campaign import showing, without_days
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.registry import with_results
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.storage import write_study
from tests.report.studies import text_of


def saved(path, study):
    conclude(study, results := Results())
    return write_study(path, with_results(study, results))


def test_another_model_changes_a_setting_the_results_and_the_conclusion(cli, small, tmp_path):
    earlier = saved(tmp_path / "a.ionodesk", small[0])
    later = saved(tmp_path / "b.ionodesk", small[0].with_value("screening.cases.0.threat", "germany"))
    found = cli("compare", earlier.path, later.path, "--json").json
    assert found["conclusion"][0] == {"what": "Springs", "before": "cannot be shown", "after": "not met"}
    assert found["settings"] == [
        {"what": "Screening case (Springs): Threat model", "before": "conus", "after": "germany"}
    ]
    assert any("Maximum MIEV (m)" in each["what"] for each in found["results"])
    assert not (found["same"] or found["inputs"] or found["verdicts"])
    assert cli("compare", earlier.path, earlier.path).out.strip() == "Nothing differs."
    annex = text_of(assemble(later.study, Results(), earlier=earlier).annexes[-1])
    assert earlier.sha256 in annex and "germany" in annex


def test_days_and_verdicts_are_changes_but_the_day_on_show_is_none(storm):
    study, results = storm
    assert not changes_between(study, showing(study, study.campaign.dates[1:])).changes
    found = results.get(REVIEW, study)
    event = found.rows[0].event
    later = without_days(study, study.campaign.dates[:1])
    later = later.replace(fronts=later.fronts.with_verdict(event, "rejected", "A slip.", found.judged))
    changes = changes_between(study, later)
    assert [(each.what, each.after) for each in changes.of("verdicts")] == [
        (event.label, "rejected: A slip.")
    ]
    assert ("garl3020.03o.gz (disturbed days)", "absent") in [(c.what, c.after) for c in changes.of("inputs")]
    assert [each.what for each in changes.of("settings")] == ["Disturbed day '2003-10-29'"]


def test_conclusions_are_not_compared_without_the_inputs(storm):
    study, _ = storm
    lost = study.with_inputs(
        [study.files("data")[0].replace(path=study.files("data")[0].path.with_name("gone"))]
    )
    found = changes_between(lost, Study(), (None, None))
    assert not found.of("conclusion") and "were not compared" in found.notes[0]
