"""No setting gives something for nothing, and a service's figures mean what they say."""

import csv

import pytest

from ionodesk.gbas.service.standing import departures
from ionodesk.gbas.site import Site
from ionodesk.report.chapters.broadcast import _values
from ionodesk.settings import declarations
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport, RunwayEnd
from ionodesk.study.parts.screening import Case
from ionodesk.study.runway_cover import uncovered_ends
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import STUDY_ONLY, active_step

# A value that gains availability, and what is then said of it.
GAINS = {
    "gbas.smoothing_s": (30, "study"), "gbas.fasval_m": (17, "study"), "gbas.faslal_m": (60, "study"),
    "gbas.k_ffmd": (7, "study"), "gbas.k_md": (1, "study"), "gbas.p_value": (0, "assumption"),
    "gbas.k_md_e": (1, "assumption"), "gbas.refractivity_sigma": (1, "assumption"),
    "gbas.scale_height_m": (100, "assumption"), "gbas.ground_curve": (((0, 0.02),), "assumption"),
    "points.0.tel_m": (40, "study"), "points.0.height_m": (120, "assumption"),
    "site.mask_deg": (0, "study"), "span.step_s": (5, "assumption"),
    "scenario.lost": (0, "unsafe"), "scenario.kind": ("front", "assumption"),
    "scenario.pair_error": ("signed", "assumption"), "service.changeover_s": (0, "unsafe"),
    "service.monitors": ("both", "study"), "service.judged_on": ("galileo", "study"),
    "service.min_speed_m_s": (70, "assumption"), "service.max_speed_m_s": (60, "assumption"),
    "service.availability_target": (0.5, "assumption"),
    **{f"service.{name}_out": (0, "assumption") for name in ("one", "two", "three", "more")},
}  # fmt: skip
# These have their price in the figures or in another rule, or are part of a departure above.
PRICED = {
    "gbas": "sigma_vig_mm_km gad receivers aad glide_path_deg b_value_m",
    "scenario": "opposite_weight tilt_deg spacing_km declination_deg slow_m_s undetected_rate_m_s "
    "moderate_m_s moderate_error_m fast_error_m",
    "service": "cover both_ends allowance_km min_distance_km max_distance_km range_errors draws seed",
}
NO_OUTAGES = {f"service.{name}_out": 0 for name in ("one", "two", "three")}
BRIEF = (
    "screen",
    "--icao",
    "KMEM",
    "--threat",
    "conus",
    "--hours",
    0.1,
    "--step",
    60,
    "--cover",
    "service",
    "--draws",
    1000,
    *(word for path in NO_OUTAGES for word in ("--set", f"{path}=0")),
)


def case_with(**values):
    study = Study().with_value("screening.cases.0", Case().as_a_station())
    for path, value in values.items():
        study = study.with_value(f"screening.cases.0.{path}", value)
    return study


def gravities(case):
    return [each.gravity for each in departures(case.setup, case.service, case.span.step_s, galileo=True)]


@pytest.mark.parametrize("path", GAINS)
def test_a_setting_that_gains_availability_has_a_stated_price(path):
    value, gravity = GAINS[path]
    assert gravities(case_with().screening.case) == []
    assert gravities(case_with(**{path: value}).screening.case) == [gravity]


@pytest.mark.parametrize("group", PRICED)
def test_every_setting_of_the_equipment_the_threat_and_the_service_was_considered(group):
    listed = {path.partition(".")[2] for path in GAINS if path.startswith(group)}
    assert set(declarations(type(getattr(Case(), group)))) <= listed | set(PRICED[group].split())


@pytest.mark.parametrize(
    ("flags", "fit", "standing", "warning"),
    [((), True, "approvable", ""), (("--range-errors", "table"), False, "study", "no bound"),
     (("--set", "gbas.smoothing_s=30"), False, "study", "no CAT I"),
     (("--galileo", "--lost", 1), False, "approvable", "Galileo are nominal")],
)  # fmt: skip
def test_only_sound_values_for_real_satellites_are_fit_to_broadcast(
    cli, data, tmp_path, flags, fit, standing, warning
):
    almanac, path = data / "almanacs" / "almyuma_01jan2020.txt", tmp_path / "out.csv"
    result = cli(*BRIEF, "--almanac", almanac, *flags, "--csv", path, "--json").json
    assert (result["fit_to_broadcast"], result["standing"]) == (fit, standing)
    assert warning in " ".join(result["warnings"]) and bool(result["warnings"]) != fit
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    assert {STUDY_ONLY in row["notice"] for row in rows} == {not fit}


def test_runway_ends_go_by_their_names_into_the_result_and_the_sheet(cli, tmp_path):
    ends, path = ("--end", "180,2.5,18L", "--end", "180,4"), tmp_path / "sheet.csv"
    result = cli(*BRIEF, *ends, "--allowance", 0.5, "--sigma-vig", 6.41, "--sheet", path, "--json").json
    assert [(end["name"], end["distances_km"]) for end in result["runway_ends"]] == [
        ("18L", [2, 3]),
        ("180°", [3.5, 4.5]),
    ]
    assert all(end["availability_weighted"] <= end["availability"] for end in result["runway_ends"])
    sheet = [tuple(row) for row in csv.reader(path.read_text(encoding="utf-8").splitlines())]
    assert {
        ("Runway end", "18L: 180° true, 2 to 3 km"), ("Nominal σ_vig", "6.5 mm/km"),
        ("Changeover time", "20 s"), ("Limits at 200 ft", "VAL 10 m, LAL 40 m, TEL 28.8 m"),
        ("Threat model", "conus: slant slopes up to 375 mm/km at 15°, 425 mm/km at 65°"),
    } <= set(sheet)  # fmt: skip


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--end", "180"), "needs a distance"), (("--end", "400,2"), "360"), (("--end", "180,-1"), "--end"),
     (("--end", "180,2", "--heading", 90), "does not go with"), (("--allowance", 1), "needs --end")],
)  # fmt: skip
def test_a_bad_runway_end_is_refused(cli, flags, message):
    done = cli(*BRIEF, *flags)
    assert done.status == 2 and message in done.err


def test_a_served_end_is_measured_from_the_cases_own_station():
    end = RunwayEnd(name="18", heading_deg=180, lat_deg=35.06, lon_deg=-89.98)  # 2.2 km north, and 0.9 more.
    airport = Airport(lat_deg=35.04, lon_deg=-89.98, runway_ends=(end,))

    def said(lat_deg=35.04, heading_deg=181):
        return uncovered_ends(
            case_with(site=Site(lat_deg=lat_deg, heading_deg=heading_deg)).screening.case, airport
        )

    assert (said(), said(lat_deg=40)) == ("", "")
    assert "18 at 7.5 km" in said(lat_deg=35.0) and "18 at 3.1 km" in said(heading_deg=0)


def test_the_report_names_the_distance_of_its_figure_and_the_plots_take_the_searchs_errors():
    values = {"service.max_distance_km": 3.6, "span.hours": 0.1, "service.draws": 1000, "scenario.lost": 1}
    simulated, table = (
        Results().get(active_step(study), study)
        for study in (
            case_with(**values, **NO_OUTAGES, **{"service.range_errors": way})
            for way in ("automatic", "table")
        )
    )
    assert "MIEV at 3.6 km" in _values(simulated)[0].plain
    ratios = simulated.screening.column("miev_all_in_view_m") / table.screening.column("miev_all_in_view_m")
    assert ratios == pytest.approx(1.08, abs=0.02)
