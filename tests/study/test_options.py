"""The options: what is tried and recommended, and what adopting one does."""

import numpy as np
import pytest

from ionodesk.api import Assessment
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled, silent
from ionodesk.report.assembly import assemble
from ionodesk.report.blocks import words_of
from ionodesk.study.case_differences import with_copy
from ionodesk.study.options import screenings, trials
from ionodesk.study.options.adoption import adoption, airport_as_adopted, baseline, with_adopted
from ionodesk.study.options.changes import Bench
from ionodesk.study.options.levers import LEVERS
from ionodesk.study.options.places import Layout
from ionodesk.study.options.table import UNCHANGED, Figure
from ionodesk.study.overrides import overrides
from ionodesk.study.parts.airport import RunwayEnd
from ionodesk.study.parts.options import ForbiddenPlace
from ionodesk.study.registry import with_results
from ionodesk.study.runway_cover import uncovered_ends
from ionodesk.study.step import Results
from ionodesk.study.steps.options import OPTIONS, SITING
from ionodesk.study.steps.screening import active_step
from ionodesk.study.storage import read_study, write_study
from tests.study.airfield import AIRFIELD, quick_study


@pytest.fixture(scope="module")
def tried():
    study, results = quick_study().with_value("options.decision_height_tel_m", 36), Results(Pool(1))
    table = results.get(OPTIONS, study)
    return with_results(study, results), table


def planned(monkeypatch, study, availability):
    """Run the trials with a made-up availability in place of the screening."""

    def figure_of(study, *_):
        share = availability(study.screening.case)
        return Figure(
            availability_weighted=share, worst_end="", availability_worst_end=share, availability_error=0,
            meets_target=share >= 0.99, check_passed=True, standing="approvable",
        )  # fmt: skip

    for module in (screenings, trials):
        monkeypatch.setattr(module, "figure_of", figure_of)
    plan = trials.Trials(Bench(study, Results(Pool(1), use_cache=False), silent), LEVERS)
    plan.run(silent)
    return plan


def test_a_new_row_is_the_only_one_that_is_screened(tried, monkeypatch):
    study, screened, true = tried[0].replace(results={}), [], screenings.figure_of
    Results(Pool(1)).get(OPTIONS, study)
    monkeypatch.setattr(
        screenings, "figure_of", lambda each, *rest: screened.append(each) or true(each, *rest)
    )
    table = Results(Pool(1)).get(OPTIONS, study.with_value("options.decision_height_tel_m", 37))
    assert screened and {each.screening.case.points[0].tel_m for each in screened} == {37}
    assert table.named("Common inflation") == tried[1].named("Common inflation")


def test_the_least_effort_that_meets_the_target_is_recommended(monkeypatch):
    def availability(case):
        lost = 0.004 * case.service.distances_km[1] * (0.5 if case.gbas.receivers == 4 else 1)
        return 0.999 if case.orbits.galileo else 0.9968 - lost

    assert planned(monkeypatch, quick_study(), availability).recommended.name == "Best site + Four receivers"


def test_a_study_is_never_recommended_and_the_best_combination_is_tried(monkeypatch):
    def availability(case):
        return 0.999 if case.orbits.galileo else 0.6 - 0.1 * case.service.distances_km[1]

    plan = planned(monkeypatch, quick_study(), availability)
    assert plan.recommended is None
    best = next(row for row in plan.rows if row.standing == "approvable")
    assert best.name.startswith("Only 36 + Best site")


def test_the_best_with_the_whole_service_is_shown_where_less_service_is_recommended(monkeypatch):
    plan = planned(monkeypatch, quick_study(), lambda case: 0.995 if len(case.service.ends) == 1 else 0.9)
    assert plan.recommended.name == "Only 36"
    assert any(len(row.changes) > 1 and "Only" not in row.name for row in plan.rows)


def test_without_runway_positions_the_other_options_are_tried_and_a_note_says_what_to_add(monkeypatch):
    study = quick_study(AIRFIELD.replace(runway_ends=(RunwayEnd(heading_deg=70),)))
    plan = planned(monkeypatch, study.with_value("options.decision_height_tel_m", 36), lambda case: 0.9)
    rows = {row.name: row for row in plan.rows}
    assert {"Four receivers", "Periods of 30 s", "Galileo"} <= rows.keys() and "Best site" not in rows
    assert "--runways" in plan.notes[0]
    higher = with_adopted(study, rows["Decision height of 250 ft"]).screening.case
    assert higher.service.distances_km[1] == pytest.approx(6.29, abs=0.01)


def test_no_row_changes_an_assumption(tried):
    study, table = tried
    assert len(table.options) >= 8 and all(row.check_passed for row in table.options)
    for row in table.options:
        case = with_adopted(study, row).screening.case
        assert (case.threat, case.scenario) == (study.screening.case.threat, study.screening.case.scenario)


def test_each_row_is_adopted_in_turn_covers_its_airport_and_keeps_the_table(tried):
    study, table = tried
    adopted = study
    for row in table.options:
        adopted = with_adopted(adopted, row)
        assert adopted.screening.case == with_adopted(study, row).screening.case
        assert not uncovered_ends(adopted.screening.case, adopted.airport)
        assert OPTIONS.fingerprint(adopted) == OPTIONS.fingerprint(study)
        assert airport_as_adopted(adopted, study.airport) == adopted.airport
        assert baseline(adopted).screening.case == study.screening.case
    assert with_adopted(adopted, table.named(UNCHANGED)).airport == study.airport


def test_an_adopted_row_gives_its_figure_again_from_the_file(tried, tmp_path):
    study, table = tried
    for row in (max(table.options, key=lambda row: len(row.changes)), table.named("best site")):
        write_study(path := tmp_path / f"{row.effort}.ionodesk", with_adopted(study, row))
        again = read_study(path).study
        assert Results().get(active_step(again), again).service.overall.weighted == row.availability_weighted


def test_a_value_changed_by_hand_ends_the_adoption(tried):
    study = with_adopted(tried[0], tried[1].named("Best site"))
    assert [each.label for each in overrides(study)] == [each.label for each in overrides(tried[0])]
    moved = study.with_value("airport.station.lat_deg", 14.001)
    assert adoption(study) and not adoption(moved)
    assert baseline(moved).screening.case.site.lat_deg == 14.001


def test_the_command_adopts_from_the_saved_table_and_refuses_an_unknown_name(tried, tmp_path, cli):
    write_study(path := tmp_path / "a.ionodesk", tried[0])
    assert "Sensitivities" in cli("options", path).out
    refused = cli("options", path, "--adopt", "Magic")
    assert refused.status == 2 and "'Best site'" in refused.err
    record = cli("options", path, "--adopt", "Galileo", "--json").json
    assert {"name", "changes", "availability_weighted", "meets_target", "standing"} <= record["options"][
        0
    ].keys()
    assert record["adopted"] == "Galileo" and Assessment.open(path).options() == record


def test_the_report_has_one_verdict_and_one_table_of_alternatives(tried):
    study = tried[0].replace(screening=with_copy(tried[0].screening))
    study = study.with_value("screening.cases.1.site.mask_deg", 7).with_value("screening.active", 0)
    report = assemble(with_adopted(study, tried[1].named("Best site")), Results(Pool(1)))
    assert [case.name for case in report.conclusion.cases] == ["Best site"]
    chapter = next(each for each in report.chapters if each.key == "alternatives")
    words = {text for block in chapter.blocks for text in words_of(block)}
    assert {UNCHANGED, "Galileo", "Case 1: Elevation mask 7 deg"} <= words


def test_the_options_can_be_cancelled():
    calls = []

    def progress(fraction, text):
        calls.append(fraction)
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        Results(Pool(1)).get(OPTIONS, quick_study(), progress)
    assert len(calls) > 10


def test_the_best_place_is_beside_the_middle_of_the_runway_and_avoids_marks():
    study = quick_study()
    east_km, north_km = Layout.of(study).best_km()
    assert (abs(east_km), north_km) == pytest.approx((0.16, 1.5), abs=0.025)
    lat_deg, lon_deg = Layout.of(study).place_deg(0.3, 1.5)
    assert AIRFIELD.offset_km(lat_deg, lon_deg) == pytest.approx((0.3, 1.5), abs=1e-3)
    mark = ForbiddenPlace(lat_deg=lat_deg, lon_deg=lon_deg, radius_m=700)
    assert Layout.of(study.with_value("options.forbidden", (mark,))).best_km()[0] == pytest.approx(
        -0.41, abs=0.025
    )
    with pytest.raises(InsufficientDataError, match="No place"):
        Layout.of(study.with_value("options.forbidden", (mark.replace(radius_m=20_000),))).best_km()


def test_the_map_stays_current_when_the_station_moves_and_agrees_with_a_screening(tried):
    study, table = tried
    moved = with_adopted(study, best := table.named("Best site"))
    assert SITING.fingerprint(moved) == SITING.fingerprint(study)
    curve, layout = Results().get(SITING, study), Layout.of(moved)
    assert np.all(np.diff(curve.availability) <= 0)
    assert curve.at(layout.farthest_km(*layout.station_km)) == pytest.approx(
        best.availability_worst_end, abs=0.02
    )
