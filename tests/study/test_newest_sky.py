"""The constellation that an assessment chooses from its files."""

from datetime import date

import numpy as np
import pytest

from ionodesk.formats.files import read_file
from ionodesk.gnss.almanac_fit import almanac_of_day, truly_dated
from ionodesk.gnss.time import day_start_s, to_date
from ionodesk.jobs.pool import Pool
from ionodesk.study.airports import find_airport
from ionodesk.study.archive.sorting import gather_archive
from ionodesk.study.fresh import new_study
from ionodesk.study.newest_sky import with_newest_sky
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import active_step

TODAY = date(2026, 12, 1)
NAVIGATION = "verdicts/base/brdc0450.24n.gz"


def chosen(data, *names, study=None, first=True):
    study = study or new_study().with_value("airport", find_airport("KEWR"))
    study = study.with_inputs(gather_archive([data / name for name in names])[0])
    return with_newest_sky(study, first, Pool(1), today=TODAY)


def screened_orbits(study):
    study = study.with_value("screening.cases.0.span.hours", 0.02)
    study = study.with_value("screening.cases.0.service.cover", "points")
    return Results().get(active_step(study), study).orbits


@pytest.mark.parametrize(
    ("name", "year"),
    [
        ("almyuma32.dat", 2000), ("test_input_yuma377.txt", 2006), ("test_input_sem387.txt", 2007),
        ("20160331.alm", 2016), ("alm01jan2020.txt", 2020),
    ],
)  # fmt: skip
def test_the_planes_give_the_year_of_an_almanac(data, name, year):
    almanac = read_file(data / "almanacs" / name)[0].value
    assert to_date(truly_dated(almanac, day_start_s(TODAY)).applicability_s).year == year


def test_a_derived_almanac_follows_the_broadcast_orbits_all_day(data):
    orbits = read_file(data / "real/belem-2024-010/brdc0110.24n.gz")[0].value
    start_s = day_start_s(date(2024, 1, 11))
    almanac, times_s = almanac_of_day(orbits, start_s, "test"), start_s + np.arange(0, 86_400, 1800.0)
    assert len(almanac.satellites) >= 29
    for name in almanac.satellites:
        apart_m = np.linalg.norm(
            almanac.positions_m(name, times_s) - orbits.positions_m(name, times_s), axis=1
        )
        assert np.nanmax(apart_m) < 35e3  # 0.1 deg, seen from the ground.
    # These orbits had no part in the fit of the planes.
    undated = almanac.near(0.0)
    assert truly_dated(undated, day_start_s(TODAY)).applicability_s == start_s


def test_the_newest_orbit_file_is_used_where_no_almanac_is_real(data):
    study, said = chosen(data, "verdicts/base/brdc0100.24n.gz", NAVIGATION, "almanacs/almmops.txt")
    assert "of the navigation files of 2024-02-14" in screened_orbits(study)
    assert "2.8 years old" in said[0]
    assert study.airport.orbits == study.screening.case.orbits


def test_the_newest_almanac_comes_before_orbit_files_of_the_same_generation(data):
    study, said = chosen(data, NAVIGATION, "almanacs/alm01jan2020.txt", "almanacs/test_input_yuma377.txt")
    assert "2020-01-03" in screened_orbits(study)
    assert "2024-02-14 are newer" in said[0]
    assert "2024-02-14" in screened_orbits(chosen(data, NAVIGATION, "almanacs/almyuma32.dat")[0])


def test_an_old_almanac_is_screened_at_its_own_date(data):
    assert "2006-11" in screened_orbits(chosen(data, "almanacs/test_input_yuma377.txt")[0])


def test_the_standard_satellites_are_the_fallback_and_stay_in_an_older_study(data):
    for study, said in (chosen(data, "almanacs/almmops.txt"), chosen(data, NAVIGATION, first=False)):
        assert study.screening.case.orbits.source == "standard"
        assert "standard 24" in said[0]
