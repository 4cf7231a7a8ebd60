import pytest

from ionodesk.errors import SettingError
from ionodesk.settings import declarations
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results, Step
from ionodesk.threat.front import Front

SLOPE = Step("slope", "Slope", lambda study, run: study.front.slope_mm_km, lambda study: study.front)
DOUBLE = Step(
    "double",
    "Double",
    lambda study, run: 2 * run.result(SLOPE),
    reads=lambda study: (),
    needs=lambda study: [SLOPE],
    headline=lambda value: {"slope_mm_km": value},
)


def test_a_result_is_stale_only_when_something_that_it_rests_on_changes():
    results, study = Results(), Study()
    assert results.get(DOUBLE, study) == 600
    assert results.current(DOUBLE, study.replace(title="Another"))
    steeper = study.with_value("front.slope_mm_km", 400)
    assert results.current(DOUBLE, steeper) is None
    assert results.get(DOUBLE, steeper) == 800
    assert results.current(DOUBLE, steeper).stored.values == {"slope_mm_km": 800}


def test_fingerprints_follow_content_and_not_names(tmp_path):
    step = Step("files", "Files", lambda study, run: None, lambda study: study.files("data"))

    def fingerprint(folder, **files):
        (tmp_path / folder).mkdir()
        for name, text in files.items():
            (tmp_path / folder / name).write_text(text)
        return step.fingerprint(Study().with_inputs(gather_inputs([tmp_path / folder])[0]))

    assert fingerprint("a", x="1", y="2") == fingerprint("b", x="2", y="1") != fingerprint("c", x="1", y="3")


def test_a_bad_setting_names_its_field():
    with pytest.raises(SettingError, match=r"front\.width_km: should be greater"):
        Study(front={"width_km": -1})
    assert declarations(Front)["width_km"].unit == "km"
