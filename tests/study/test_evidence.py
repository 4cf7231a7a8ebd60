"""A verdict rests on what was examined: hidden gradients, damaged and removed data, and ordinary losses."""

import gzip
import re
import shutil
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodesk.api import Assessment
from ionodesk.jobs.pool import Pool
from ionodesk.study.conclusion.evidence import CaseEvidence, gather_ionosphere
from ionodesk.study.conclusion.rules import judge_model
from ionodesk.study.document import Study
from ionodesk.study.editing import with_files, without_paths
from ionodesk.study.parts.airport import Airport
from ionodesk.study.registry import with_results
from ionodesk.study.step import Results
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.storage import read_study
from ionodesk.study.verification import input_faults
from tests.gradients.synthetic import QUIET, write_archive
from tests.study.campaigns import FIRST, at_the_network

THIN = {"no-storm", "thin-evidence", "far-stations"}


def archive(*paths, lat_deg=50.0, lon_deg=10.0):
    return with_files(
        Study().with_value("airport", Airport(lat_deg=lat_deg, lon_deg=lon_deg)), paths, "archive"
    )


def standing(study):
    """The obstacles against CONUS, but for those that any short archive has."""
    own = CaseEvidence(study.screening.case, study.threat_model("conus"), None)
    finding = judge_model(own, gather_ionosphere(study, Results(Pool(1))))
    return {each.code: each.text for each in finding.obstacles if each.code not in THIN}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return write_archive(
        tmp_path_factory.mktemp("clean"), (*QUIET, date.fromisoformat(FIRST)), start_h=10, hours=2
    )


def observation_files(folder):
    return sorted(path for path in folder.iterdir() if b"OBSERVATION DATA" in path.read_bytes()[:80])


def edited_epochs(path, edit):
    """Rewrite a RINEX 3 file. `edit` takes an epoch's number and its records, and gives those that stay."""
    header, *epochs = re.split(r"(?m)^(?=> )", path.read_text("ascii"))
    kept = [header]
    for number, epoch in enumerate(epochs):
        first, *records = epoch.splitlines(keepends=True)
        if records := edit(number, records):
            kept += [f"{first[:32]}{len(records):3d}{first[35:]}", *records]
    path.write_text("".join(kept), "ascii")


def from_epoch(change):
    return lambda path, start: edited_epochs(path, lambda n, rs: change(n, rs) if start <= n < 230 else rs)


DAMAGES = {
    "no second frequency": from_epoch(lambda n, records: [each[:35] + "\n" for each in records]),
    "a gap": from_epoch(lambda n, records: []),
    "few satellites": from_epoch(lambda n, records: records[:1]),
    "lock lost at every epoch": from_epoch(lambda n, rs: [each[:33] + "1" + each[34:] for each in rs]),
    "slow sampling": lambda path, start: edited_epochs(path, lambda n, rs: [] if n % 10 else rs),
    "cut off": lambda path, start: path.write_bytes(path.read_bytes()[: 4001 + 200 * start]),
    "no end of header": lambda path, start: path.write_bytes(
        path.read_bytes().replace(b"END OF HEADER", b"")
    ),
    "broken packing": lambda path, start: path.write_bytes(
        gzip.compress(path.read_bytes())[:10] + b"\xff" * 99
    ),
}


def test_the_account_adds_up_to_a_plain_count_of_the_delays(clean):
    calm = Assessment(workers=1)
    calm.add(clean / str(QUIET[0]))
    samples = sum(np.sum(t.elevation_deg >= 10) for s in calm.delays().values() for t in s.tracks.values())
    account = calm.evidence()
    assert account["examined_hours"] == pytest.approx(samples * 30 / 3600, rel=0.002)
    assert account["blind_hours"] < 0.1
    assert account["absent_hours"] == pytest.approx(11 * account["examined_hours"], rel=0.01)  # 22 of 24 h.
    assert standing(archive(*(clean / str(day) for day in QUIET))) == {}


@pytest.mark.parametrize("damage", [*DAMAGES, "no orbits"])
def test_damage_that_hides_a_storm_from_a_new_study_is_an_obstacle(clean, tmp_path, damage):
    folder = shutil.copytree(clean, tmp_path / "data")
    observed = observation_files(folder / FIRST)
    for path in observed if damage in DAMAGES else set((folder / FIRST).iterdir()) - set(observed):
        DAMAGES[damage](path, 5) if damage in DAMAGES else path.unlink()
    rules = standing(archive(folder))
    said = rules.get("blind") or rules["damaged-files"]
    assert FIRST in said or observed[0].name in said


@pytest.fixture(scope="module")
def known(clean):
    """A study that has examined the storm."""
    study, results = archive(clean), Results(Pool(1))
    results.get(ACCOUNT, study)
    return with_results(study, results).evidence


@settings(max_examples=20)
@given(
    fates=st.lists(st.sampled_from([*DAMAGES, "removed", "shortened"]), min_size=4, max_size=4),
    start=st.integers(5, 100),
)
def test_taking_data_away_or_damaging_them_never_passes_without_a_word(
    clean, known, tmp_path_factory, fates, start
):
    folder = shutil.copytree(clean, tmp_path_factory.mktemp("damaged") / "data")
    for path, fate in zip(observation_files(folder / FIRST), fates, strict=True):
        if fate == "removed":
            path.unlink()
        elif fate == "shortened":  # Nothing in such a file shows that it was longer.
            edited_epochs(path, lambda number, records: records if number < start else [])
            path.write_text(re.sub(r".*TIME OF LAST OBS.*\n", "", path.read_text("ascii")), "ascii")
        else:
            DAMAGES[fate](path, start)
    assert standing(archive(folder).replace(evidence=known)).keys() & {
        "blind",
        "damaged-files",
        "days-removed",
    }


def test_a_removed_or_excluded_day_leaves_a_trace_until_it_is_back(clean, known):
    study = archive(clean).replace(evidence=known)
    assert FIRST in standing(without_paths(study, [clean / FIRST]))["days-removed"]
    assert FIRST in standing(study.with_value("survey.scope.last_day", str(QUIET[-1])))["days-removed"]
    assert "an exclusion" in standing(study.with_value("data.exclusions", [{"station": "SY02"}]))["blind"]
    assert list(standing(study)) == ["days-not-searched"]


def test_a_day_with_one_station_of_a_network_is_named(clean):
    _, *others = observation_files(clean / str(QUIET[1]))
    study = without_paths(archive(*(clean / str(day) for day in QUIET)), others)
    assert str(QUIET[1]) in standing(study)["unpaired"]


def test_a_day_taken_out_of_the_search_stands_on_page_1(assessed, cli, tmp_path):
    from pypdf import PdfReader

    assert cli("study", "remove", assessed, assessed.parent / "data" / FIRST).status == 0
    assert (
        cli("study", "waive", assessed, "days-removed", "--note", "A wrong folder.", "--workers", 1).status
        == 0
    )
    assert cli("study", "waive", assessed, "synthetic", "--note", "No.", "--workers", 1).status == 1
    assert cli("report", assessed, "--pdf", tmp_path / "r.pdf", "--workers", 1).status == 0
    page = " ".join(PdfReader(tmp_path / "r.pdf").pages[0].extract_text().split())
    assert f"Data of {FIRST} were taken out" in page and "A wrong folder." in page


def test_quiet_days_are_chosen_again_and_followed_when_they_change(clean, tmp_path):
    folder, path = shutil.copytree(clean, tmp_path / "data"), tmp_path / "s.ionodesk"
    first, second = (folder / str(day) for day in QUIET)
    study = at_the_network()
    assert study.assess(first)["quiet_days"] == [first.name]
    assert study.assess(second)["quiet_days"] == [first.name, second.name]
    chosen = at_the_network()
    chosen.add(first, role="quiet")
    chosen.assess(first)
    with observation_files(first)[0].open("a", encoding="ascii") as file:
        file.write("\n")
    assert chosen.assess(first, second)["quiet_days"] == [first.name]
    chosen.save(path)
    assert not input_faults(read_study(path).study)


@pytest.mark.parametrize(
    ("name", "most_blind"),
    [
        ("catalonia-2010-077", 0.05), ("herstmonceux-2018-001", 0.01), ("hawaii-2012-302", 0.05),
        ("upc-1hz-pair-2010-077", 0.04), ("geonet-pair-2005-092", 0.02), ("europe-2010-001-005", 0.07),
    ],
)  # fmt: skip
def test_the_ordinary_losses_of_real_quiet_days_are_no_obstacle(data, name, most_blind):
    account = Results(Pool(1)).get(ACCOUNT, archive(data / "real" / name))
    assert not account.damaged and not any(day.blind_stations for day in account.days)
    assert 0 < account.blind_share < most_blind


@pytest.fixture(scope="module")
def unmarked(data, tmp_path_factory):
    """The synthetic archives without their mark, which would stand against any verdict."""
    folder = tmp_path_factory.mktemp("verdicts")
    for path in (data / "verdicts").glob("*/*.gz"):
        (folder / path.parent.name).mkdir(exist_ok=True)
        text = re.sub(rb"(?i)synthetic", b"simulated", gzip.decompress(path.read_bytes()))
        (folder / path.parent.name / path.stem).write_bytes(text)
    return folder


@pytest.fixture(scope="module")
def approved(unmarked):
    study = Assessment(workers=1)
    study.set_airport("KCMH", headings_deg=[90])
    study.set("screening.cases.0.service.draws", 1000)
    rules = study.assess(unmarked / "base", threat="conus")["conclusion"]["cases"][0]["rules"]
    assert set(rules) - {"sigma-vig-thin"} == {"unreviewed", "no-storm", "thin-evidence"}
    for episode in study.review():
        study.judge(episode["id"], "accepted", "Seen by five stations.")
    for rule in study.conclusion()["cases"][0]["rules"]:
        study.waive(rule, "The archive is short.")
    assert study.conclusion()["verdict"] == "met"
    study.save(unmarked / "approved.ionodesk")
    return unmarked / "approved.ionodesk"


@pytest.mark.parametrize(
    ("name", "rule"),
    [("no-orbits", "blind"), ("l2-lost", "blind"), ("lock-lost", "blind"), ("keeps-pace", "unbounded")],
)
def test_a_hidden_gradient_fails_the_monitor_of_a_study_that_was_met(approved, cli, tmp_path, name, rule):
    record = tmp_path / "record.ionodesk"
    done = cli("monitor", approved, approved.parent / name, "--record", record, "--workers", 1, "--json")
    assert done.status == 1 and rule in done.json["rules"]
    # The record holds the approved waivers too, and the conclusion reads the same findings.
    assert "2024-02-21" in standing(read_study(record).study)[rule]


def test_an_assessment_searches_a_day_that_only_looks_quiet(approved):
    study = Assessment.open(approved, workers=1)
    study.set("screening.cases.0.span.hours", 0.25)
    assert "2024-02-21" in [
        day["date"] for day in study.assess(approved.parent / "keeps-pace", threat="conus")["days"]
    ]
    for episode in study.review():
        study.judge(episode["id"], "accepted", "It is real.")
    assert "unbounded" in study.conclusion()["cases"][0]["rules"]
