"""What verification accepts and refuses, on a small study whose one result needs no data."""

import pytest

from ionodesk import __version__
from ionodesk.fronts.event import Event
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.registry import all_steps, with_results
from ionodesk.study.step import Results
from ionodesk.study.verification import result_differences, verify_study

NAME = "approach.flight"


@pytest.fixture(scope="module")
def study():
    (results := Results()).get(all_steps(Study())[NAME], Study())
    return with_results(Study(), results)


def stored_as(study, name=NAME, **changes):
    return study.replace(results={name: study.results[NAME].replace(**changes)})


def differences(study, stored, fresh):
    return result_differences(*(study.results[NAME].replace(values={"x": each}) for each in (stored, fresh)))


def test_an_untouched_study_verifies_with_nothing_to_note(study):
    found = verify_study(study)
    assert (found.verified, found.results, found.notes, found.days) == (True, 1, (), 0)
    assert str(found).startswith("Verified: ")


@pytest.mark.parametrize(
    ("stored", "fresh"),
    [
        (28.8, 28.80003), (28, 28.1), (0.0, 1e-8), (28.8, None), (None, 28.8), (28.8, "28.8"),
        ("met", "not met"), ([1.0], [1.0, 2.0]), ([1.0, 2.0], [1.0, 3.0]), ([1.0], 1.0), (1.0, [1.0]),
        ({"a": 1.0}, {}), ({"a": None}, {}), ({"a": 1.0}, None), (None, {"a": 1.0}), (10_000_000, 10_000_001),
    ],
)  # fmt: skip
def test_a_figure_that_differs_is_named(study, stored, fresh):
    (text,) = differences(study, stored, fresh)
    assert ": x" in text


@pytest.mark.parametrize(("stored", "fresh"), [(28.8, 28.80002), (0, 1e-10)])
def test_rounding_is_no_difference(study, stored, fresh):
    assert differences(study, stored, fresh) == []


@pytest.mark.parametrize("version", [__version__, "0.2.0"])
def test_only_an_earlier_release_may_lack_a_figure_and_none_may_lack_a_day_or_its_episodes(study, version):
    fresh = study.results[NAME].replace(values={"new": 2, "days": {"2024-03-04": {"episodes": [1]}}})

    def count(**values):
        return len(result_differences(fresh.replace(version=version, values=values), fresh))

    assert count(days=fresh.values["days"]) == (version == __version__)
    assert count(new=2, days={}) == count(new=2, days={"2024-03-04": {}}) == 1


def test_many_differences_are_counted(study):
    assert differences(study, [0.0] * 60, [1.0] * 60)[-1].endswith("10 more figures differ.")


def test_a_wrong_mark_of_synthetic_data_fails(study):
    found = verify_study(stored_as(study, synthetic=True))
    assert not found.verified and "not synthetic" in found.differences[0]
    assert str(found).startswith("Not verified")


def test_a_result_that_no_step_gives_fails(study):
    assert "no step" in verify_study(stored_as(study, "made.up")).differences[0]


def test_a_result_that_cannot_be_computed_again_fails(study):
    broken = stored_as(study, "screening/" + study.screening.case.name)
    broken = broken.with_value("screening.cases.0.orbits.source", "almanac")
    assert "cannot be computed again" in verify_study(broken).differences[0]


def test_another_version_or_fingerprint_is_noted(study):
    assert "0.0.1" in verify_study(stored_as(study, version="0.0.1")).notes[0]
    assert "other inputs" in verify_study(stored_as(study, fingerprint="0" * 64)).notes[0]
    assert "holds no results" in verify_study(Study()).notes[0]


@pytest.mark.parametrize("role", ["data", "quiet", "archive"])
@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_bytes(b"two")])
def test_a_lost_or_changed_file_fails_unless_it_is_known_to_be_absent(study, tmp_path, role, spoil):
    (path := tmp_path / "day.rnx").write_bytes(b"one")
    files, _ = gather_inputs([path], role)
    study = study.with_inputs(files)
    assert verify_study(study).inputs == 1
    spoil(path)
    (text,) = verify_study(study).differences
    assert path.name in text
    without = verify_study(study, absent=files)
    assert (without.verified, without.inputs) == (True, 0)


@pytest.mark.parametrize("decision", ["imported", "accepted", "rejected"])
def test_an_event_that_no_file_gives_is_not_verifiable(study, decision):
    event = Event(satellite="G28", start=7.5e8, end=7.5e8 + 600, elevation_deg=70, slope_mm_km=300)
    if decision == "imported":
        part = study.fronts.replace(imported=(event,))
    else:
        other = event.replace(satellite="G01")
        part = study.fronts.with_verdict(event, decision, "", [event]).with_verdict(
            other, "rejected", "", [other]
        )
    found = verify_study(study.replace(fronts=part))
    assert found.not_verifiable == (() if decision == "rejected" else (event.label,))
    assert str(found).startswith("Verified: " if decision == "rejected" else "Verified in part")
