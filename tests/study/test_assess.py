"""From a folder and an airport to a draft, as `ionodesk assess` and the Python interface do it."""

import shutil

import pytest

from ionodesk.api import Assessment
from ionodesk.gnss.shell import obliquity
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled
from ionodesk.study.assessment import assess
from ionodesk.study.conclusion.episodes import breaches
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps import campaign
from ionodesk.study.storage import read_study
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gradients.synthetic import STORMS
from tests.study.campaigns import FIRST, SECOND, at_the_network, quick


@pytest.fixture
def searches(monkeypatch):
    """The days that are searched from now on."""
    days, search = [], campaign._Searcher.__call__
    monkeypatch.setattr(
        campaign._Searcher,
        "__call__",
        lambda self, s: days.append(str(s.campaign.shown[0])) or search(self, s),
    )
    return days


def test_it_finds_the_days_accepts_nothing_and_proposes_no_less_than_the_truth(assessed_once):
    folder, found = assessed_once
    assert found["quiet_days"] == ["2024-03-01"]
    assert [day["date"] for day in found["days"]] == [FIRST, SECOND]
    assert found["draft"] and {each["decision"] for each in found["episodes"]} == {"undecided"}
    study = read_study(folder / "case.ionodesk").study
    assert not study.fronts.verdicts and len(study.campaign.shown) == 1
    model, planted = study.threat_model(study.screening.case.threat), {str(d): s for d, s in STORMS.items()}
    for each in found["episodes"]:
        true_mm_km = planted[each["date"]]["slope_mm_km"] * obliquity(each["elevation_deg"])
        assert true_mm_km < model.slant_slope_mm_km(each["elevation_deg"])
    # Three days cannot show that a model gentler than the published one holds.
    assert all(
        model.slant_slope_mm_km(at) >= BUILTIN_MODELS["conus"].slant_slope_mm_km(at) for at in range(91)
    )
    assert "is thin, with 3 days" in " ".join(found["assumptions"])


def test_a_second_run_keeps_the_verdicts_and_searches_no_day_again(assessed, cli, searches):
    name = Assessment.open(assessed).review()[0]["id"]
    assert cli("study", "judge", assessed, "rejected", name, "--note", "A test.").status == 0
    moved = (assessed.parent / "data").rename(assessed.parent / "moved")
    done = cli("assess", moved, "--threat", "germany", "--save", assessed, "--workers", 1)
    assert (done.status, searches) == (0, [])
    assert "DRAFT" in done.out and "outside the threat model 'germany'" in done.out
    assert Assessment.open(assessed).review()[0]["decision"] == "rejected"
    refused = cli("assess", moved, "--icao", "KRNO", "--save", assessed)
    assert refused.status == 1 and "verdicts that would be lost" in refused.err


def test_rejecting_the_steepest_episode_asks_for_a_new_proposal(assessed):
    def advice():
        return next(each["advice"] for each in study.status() if each["name"] == "Threat model")

    study = Assessment.open(assessed, workers=1)
    assert "again" not in advice()
    top = study.review()[0]
    study.judge(f"{top['satellite']}@{top['steepest_time']}", "rejected")  # As the window lists it.
    assert study.review()[0]["decision"] == "rejected"
    assert advice() == "Run the whole assessment again."
    study.assess()
    assert "again" not in advice()


def test_a_cancelled_run_goes_on_where_it_stopped(assessed, searches, monkeypatch, tmp_path):
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))
    earlier, kept = read_study(assessed).study, []
    start = Study(screening=earlier.screening.with_case(earlier.screening.case.replace(threat="conus")))

    def stop_in_the_second_day(fraction, text):
        if len(searches) == 2:
            raise Cancelled

    arguments = ([assessed.parent / "data"], earlier.airport, None)
    with pytest.raises(Cancelled):
        assess(start, *arguments, Results(Pool(1)), stop_in_the_second_day, kept.append)
    assert len(kept[-1].campaign.days) == 2 and "survey" in kept[-1].results
    found = assess(start, *arguments, Results(Pool(1)))  # As after a kill: only the cache is left.
    assert searches == [FIRST, SECOND, SECOND]
    assert found.study.results["campaign"] == earlier.results["campaign"]


@pytest.mark.parametrize(
    ("wanted", "advice"),
    [(b"OBSERVATION DATA", "Add navigation or SP3 files"), (b"NAV", "Add RINEX observation files")],
)
def test_data_that_give_nothing_get_advice_and_the_study_is_kept(assessed, cli, tmp_path, wanted, advice):
    (folder := tmp_path / "part").mkdir()
    for path in (assessed.parent / "data" / FIRST).iterdir():
        if wanted in path.read_bytes()[:80]:
            shutil.copy(path, folder)
    done = cli("assess", folder, "--icao", "EDDF", "--save", tmp_path / "new.ionodesk", "--workers", 1)
    assert done.status == 1 and advice in done.err
    study = read_study(tmp_path / "new.ionodesk").study
    assert study.airport.icao == "EDDF" and len(study.inputs.archive) == len(list(folder.iterdir()))


def test_with_only_quiet_days_it_takes_the_published_model(assessed):
    found = at_the_network().assess(assessed.parent / "data" / "2024-03-01")
    assert (found["threat"]["name"], found["episodes"]) == ("conus", [])
    assert "no-storm" in found["conclusion"]["cases"][0]["rules"]


def test_the_storm_of_2003_is_assessed_and_every_day_is_verified(cli, data, tmp_path):
    folder, path = tmp_path / "storm", tmp_path / "case.ionodesk"
    # The distant stations are left out for speed.
    shutil.copytree(
        data / "real" / "halloween-2003", folder, ignore=shutil.ignore_patterns("*3010*", "*3060*")
    )
    folder.chmod(0o755)
    quick(Assessment()).save(path)
    found = cli(
        "assess", folder, "--icao", "KRNO", "--heading", 180, "--save", path, "--workers", 1, "--json"
    ).json
    assert [day["date"] for day in found["days"] if day["episodes"]] == [f"2003-10-{d}" for d in (29, 30, 31)]
    assert min(each["peak_rate_mm_s"] for each in found["episodes"]) == pytest.approx(-85.7, abs=0.1)
    # One station gives only lower bounds. They must not pass for a bound.
    assert "lower bound" in " ".join(found["threat"]["caveats"])
    assert "model-from-lower-bounds" in found["conclusion"]["cases"][0]["rules"]
    study = Assessment.open(path, workers=1)
    assert not breaches(study.episodes(), read_study(path).study.threat_model("proposed"))
    assert cli("verify", path, "--workers", 1).status == 0
    assert study.get("campaign.shown") == ["2003-10-30"]
    (folder / "garl3040.03o.gz").chmod(0o644)  # Windows deletes no read-only file.
    (folder / "garl3040.03o.gz").unlink()
    failed = cli("verify", path, "--workers", 1)
    assert failed.status == 1 and "garl3040.03o.gz" in failed.out
