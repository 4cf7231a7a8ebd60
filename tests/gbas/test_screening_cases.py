"""Cases in a study: staleness, the monitoring network's slopes, and the report's chapter."""

import numpy as np
import pytest

from ionodesk.charts.drawing import Drawing
from ionodesk.charts.spec import Chart
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.figures.screening_answer import headline_facts
from ionodesk.fronts.replay.record import Episode, FrontReport, Motion, Replay, Watch
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.monitoring import NetworkSlopes, covered_times_s
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.screening import screen
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan, skies
from ionodesk.report.section import Sources
from ionodesk.report.sections.screening import detail_annex, sensitivity_annex
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case, ScreeningPart, presets
from ionodesk.study.step import Results
from ionodesk.study.steps import approach
from ionodesk.study.steps import screening as steps
from ionodesk.threat.builtin import BUILTIN_MODELS

BRIEF = TimeSpan(hours=3, step_s=1800)
GPS = from_almanacs([], galileo=False)
TIMES_S = GPS.start_s + 300.0 * np.arange(6)
CONUS = BUILTIN_MODELS["conus"]


def study_of(*cases):
    return Study(screening=ScreeningPart(cases=cases or (Case(span=BRIEF),)))


def test_the_edited_front_sets_the_miev_only_once_it_is_chosen():
    results, study = Results(), study_of()
    results.get(steps.active_step(study), study)
    assert results.current(steps.active_step(study), study.with_value("front.slope_mm_km", 90))
    study = steps.with_threat(study, "edited front")
    gentle, steep = (
        results.get(steps.active_step(study), study.with_value("front.slope_mm_km", slope)).screening
        for slope in (100, 300)
    )
    assert steep.column("miev_m") == pytest.approx(3 * gentle.column("miev_m"))


def test_other_workspaces_change_the_active_case_alone():
    study = Study(screening=ScreeningPart().adding(Case()))
    first, second = steps.with_sigma_vig(steps.with_threat(study, "brazil"), 13.2).screening.cases
    assert first == Case()
    assert (second.name, second.threat, second.gbas.sigma_vig_mm_km) == ("Case 1 (2)", "brazil", 13.2)
    with pytest.raises(SettingError, match="cannot be broadcast"):
        steps.with_sigma_vig(study, 31)


def test_a_synthetic_sigma_vig_marks_the_results_until_it_is_changed():
    marked = steps.with_sigma_vig(study_of(), 5.2, synthetic=True)
    marked = Study.model_validate_json(marked.model_dump_json())
    typed = marked.with_value("screening.cases.0.gbas.sigma_vig_mm_km", 6)
    measured = steps.with_sigma_vig(marked, 5.2)
    results = Results()
    marks = [results.outcome(steps.active_step(one), one).synthetic for one in (marked, typed, measured)]
    assert marks == [True, False, False]
    flown = approach.with_screening_site(marked).with_value("approach.sky.span.hours", 1)
    assert results.outcome(approach.SKY_MAP, flown).synthetic


@pytest.mark.parametrize(
    ("kind", "threat", "said"),
    [("bound", "apac", False), ("front", "conus", True), ("bubble", "apac", True),
     ("front", "edited front", False)],
)  # fmt: skip
def test_a_scenario_that_leaves_out_gentler_slopes_says_so(kind, threat, said):
    study = study_of(Case(span=BRIEF, threat=threat, scenario=Scenario(kind=kind, declination_deg=0)))
    note = " ".join(headline_facts(Results().get(steps.active_step(study), study)).caveats)
    assert ("only the steepest slope" in note) == said


def test_cases_survive_json_and_need_names_of_their_own():
    study = study_of(*presets().values())
    assert Study.model_validate_json(study.model_dump_json()) == study
    with pytest.raises(SettingError, match="name of its own"):
        study.with_value("screening.cases.0.name", "Bremen")


def test_a_chosen_almanac_is_held_to_its_hash(data, tmp_path):
    (path := tmp_path / "week.alm").write_bytes((data / "almanacs" / "almmops.txt").read_bytes())
    study = steps.with_almanacs(study_of(), gather_inputs([path])[0])
    path.write_bytes((data / "almanacs" / "yuma.txt").read_bytes())
    with pytest.raises(InsufficientDataError, match="Choose it again"):
        Results().get(steps.active_step(study), study.with_inputs(gather_inputs([path])[0]))


def replay_of(undetectable_mm_km, *episodes):
    """A made-up record of one station at the default site."""
    watch = Watch(TIMES_S[:1], np.array([undetectable_mm_km]))
    watches = {name: {"SY01": watch} for name in GPS.satellites}
    return Replay(TIMES_S, {"SY01": Site().position_m}, watches, episodes, 0, ReplaySettings(), 200.0, "")


def test_each_state_of_the_network_gives_its_slope():
    seen = list(skies(GPS, Site(), TIMES_S))
    name, motion = seen[0].satellites[seen[0].elevation_deg.argmax()], Motion(100, 0, 0, 0, 0)
    reports = (
        FrontReport(TIMES_S[1], ("SY01",)),
        FrontReport(TIMES_S[2], ("SY01",), motion=motion, bound_mm_km=210.0),
        FrontReport(TIMES_S[3], ("SY01",), motion=motion, bound_mm_km=700.0),
        FrontReport(TIMES_S[4], ("SY01",), over=True),
    )
    slopes = NetworkSlopes(replay_of(80.0, Episode(name, reports)), Site(), CONUS, TIMES_S)
    found = [slopes(sky)[sky.satellites.index(name)] for sky in seen]
    assert found == pytest.approx([80, np.nan, 210, 700, 80, 80], nan_ok=True)
    assert "has not yet reached a station" in slopes.cautions()[0]
    assert "exceeds the threat model" in slopes.cautions()[1]


def test_a_sensitive_network_gains_availability_and_a_dull_one_changes_nothing():
    def screened(slopes=None):
        return screen(skies(GPS, Site(), TIMES_S), 300, Setup(), CONUS, slopes)

    sensitive, dull = (screened(NetworkSlopes(replay_of(g), Site(), CONUS, TIMES_S)) for g in (80.0, 2000.0))
    assert screened().availability < sensitive.availability == 1
    assert dull.column("miev_m").tolist() == screened().column("miev_m").tolist()


def test_a_network_speaks_only_for_its_place_and_time():
    assert covered_times_s(replay_of(80.0), Site(), TIMES_S + 900).tolist() == TIMES_S[3:].tolist()
    with pytest.raises(InsufficientDataError, match="No station"):
        covered_times_s(replay_of(80.0), Site(lat_deg=10), TIMES_S)
    with pytest.raises(InsufficientDataError, match="no epoch"):
        covered_times_s(replay_of(80.0), Site(), TIMES_S + 9000)


@pytest.mark.parametrize("mask_deg", [5, 45, 90])
def test_the_annexes_hold_every_case_whatever_the_sky(qapp, mask_deg):
    awkward = Case(name="Own", span=BRIEF, site=Site(mask_deg=mask_deg))
    single = presets()["Bremen"].replace(span=TimeSpan(hours=0.01))
    sources = Sources(study_of(awkward, single), Results())
    blocks = [*detail_annex(sources).blocks, *sensitivity_annex(sources).blocks]
    charts = [block for block in blocks if isinstance(block, Chart)]
    assert len([Drawing(chart) for chart in charts]) > 10
