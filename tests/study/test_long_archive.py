"""What a survey holds in memory, and what it says, when an archive is long."""

import gc
import json
import math
import re
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import pytest

from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.time import WEEK_S
from ionodesk.jobs.pool import Pool
from ionodesk.study.archive import scanning
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.links import check_inputs
from ionodesk.study.archive.sorting import Recorded, gather_archive
from ionodesk.study.campaign import with_days
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.survey import SURVEY
from ionodesk.study.storage import read_study, write_study
from ionodesk.survey.ranking import SurveyedStationDay
from tests.gradients.synthetic import QUIET, STATIONS, at, network, write_archive

DAYS = [date(2024, 1, 1) + timedelta(days) for days in range(40)]
NAMES = [f"S{number:03d}" for number in range(12)]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = write_archive(tmp_path_factory.mktemp("long"), DAYS, stations=STATIONS[:1], hours=0.05)
    for path in list(made.glob("*/*")):
        if "MARKER NAME" in (text := path.read_text()):
            path.unlink()
            for name in NAMES:
                path.with_name(name).write_text(re.sub(r"(?m)^.{60}(?=MARKER NAME)", name.ljust(60), text))
    return made


def made_up_scan(delay_settings, settings, task):
    """In place of the reading, which these tests are not about."""
    day = SurveyedStationDay(task.station, task.day, 50.0, 10.0, 1.0, 100, 50, 0, 0.1, 0.1, b"", True)
    return scanning.Scan((day,), (at(task.day, 9), at(task.day, 10)), missing=(f"lacks {task.day}.",))


def test_nothing_is_held_for_each_file_or_station_day(folder, tmp_path, monkeypatch):
    kinds = (InputFile, Recorded, SurveyedStationDay, scanning.Task, scanning.Scan)

    def held():
        return Counter(type(each) for each in gc.get_objects() if type(each) in kinds)

    def look(fraction, text):
        looks[text] += 1
        if looks[text] % 200 == 0:
            most.append(max((held() - before).values(), default=0))

    monkeypatch.setattr(scanning, "scan", made_up_scan)
    gc.collect()
    looks, most, before = Counter(), [], held()
    write_study(tmp_path / "s.ionodesk", Study(inputs=gather_archive([folder], look)[0]))
    study = read_study(tmp_path / "s.ionodesk").study
    assert not check_inputs(study, look, {}).missing
    survey = Results(Pool(1)).get(SURVEY, study, look)
    opened = with_days(study, survey, {"data": DAYS[:1]})
    most.append(max((held() - before).values()))
    assert (survey.station_days, len(opened.files("data"))) == (480, len(NAMES) + 1)
    assert len(most) > 10
    assert max(most) <= 2 * len(NAMES)


def test_faults_are_grouped_and_counted_and_the_json_is_whole(cli, folder, monkeypatch):
    def scan(delay_settings, settings, task):
        found = made_up_scan(delay_settings, settings, task)
        return replace(found, missing=(*found.missing, f"is {task.station} on {task.day}."))

    monkeypatch.setattr(scanning, "scan", scan)
    done = cli("survey", folder, "--workers", 1, "--json", "--by-station")
    assert done.out == json.dumps(done.json, indent=1) + "\n"
    assert [[s["station"] for s in day["by_station"]] for day in done.json["days"]] == [NAMES] * len(DAYS)
    assert f"There are {len(DAYS) + 480 - 200} more such messages." in done.err
    assert "S000 2024-01-01, S001 2024-01-01, S002 2024-01-01 and 477 more." in done.err


def yuma(time_s):
    """The standard constellation, brought forward to another time."""
    lines = []
    for name, old in standard_constellation().entries.items():
        age_s, earth_rad_s = time_s - old.applicability_s, 7.2921151467e-5
        weeks = time_s // WEEK_S - old.applicability_s // WEEK_S
        anomaly_rad = old.mean_anomaly_rad + math.sqrt(3.986005e14) / old.sqrt_a_sqrt_m**3 * age_s
        fields = {
            "ID": name[1:], "Health": "000", "Eccentricity": 0.0, "Time of Applicability(s)": time_s % WEEK_S,
            "Orbital Inclination(rad)": old.inclination_rad, "Rate of Right Ascen(r/s)": 0.0,
            "SQRT(A)  (m 1/2)": old.sqrt_a_sqrt_m,
            "Right Ascen at Week(rad)": math.remainder(old.node_rad - earth_rad_s * weeks * WEEK_S, math.tau),
            "Argument of Perigee(rad)": 0.0, "Mean Anom(rad)": math.remainder(anomaly_rad, math.tau),
            "Af0(s)": 0.0, "Af1(s/s)": 0.0, "week": int(time_s // WEEK_S % 1024),
        }  # fmt: skip
        lines += [f"******** Week {fields['week']} almanac for PRN-{name[1:]} ********"]
        lines += [*(f"{label}: {value}" for label, value in fields.items()), ""]
    return "\n".join(lines)


def test_a_day_without_orbits_rests_on_the_almanacs_near_it_alone(tmp_path):
    def survey(*paths):
        study = Study(inputs=gather_archive(paths)[0])
        return study, Results(Pool(1)).get(SURVEY, study)

    observations, navigation = network(QUIET[0], STATIONS[:1], hours=1).write_rinex(tmp_path)
    near, far = tmp_path / "near.alm", tmp_path / "far.alm"
    near.write_text(yuma(at(QUIET[0], 9) - 3.9 * 86_400))
    far.write_text(yuma(at(QUIET[0], 0) + 7 * 86_400))
    (expected,), (found,) = survey(observations, navigation)[1].days, survey(observations, near)[1].days
    assert found.samples == expected.samples > 500
    assert found.max_aatr_tecu_min == pytest.approx(expected.max_aatr_tecu_min, rel=1e-3)
    study, again = survey(observations, near, far)
    assert again.files_read == 0
    assert {file.path for file in with_days(study, again, {"data": [QUIET[0]]}).files("data")} == {
        observations,
        near,
    }
