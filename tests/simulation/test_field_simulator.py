"""The simulator with rough fields and recorded tracks, through the command line."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.field_trials import simulate_field
from ionodesk.simulation.front_network import network_delays
from ionodesk.simulation.laid_front import laid_over_delays
from tests.simulation.test_front_simulator import delays_of
from tests.simulation.test_rough_fields import CALM, field_of

SMALL = ("--interval", 30, "--spacing", 20, "--hours", 1, "--speed", 250)


def steep(document):
    return [
        each
        for each in document["crossings"]
        if each["truth"]["elevation_deg"] > 15 and each["truth"]["slope_mm_km"] > 150
    ]


def test_a_rough_field_lies_within_the_ranges_of_its_episodes(cli):
    untidy = ("--bend", 8, "--change", 10, "--turbulence", 20)
    document = cli("simulate", *SMALL, "--shape", "ragged-wall", *untidy, "--json").json
    assert document["synthetic"] and document["field"]["change_percent"] == 10
    assert sum(each["outcome"] == "held" for each in steep(document)) >= 3
    for each in steep(document):
        low, high = each["episode"]["slope_mm_km_range"]
        assert low <= each["truth"]["slope_mm_km"] <= (high or np.inf)
        assert each["outcome"] == ("held" if high else "lower bound")


def test_written_files_hold_the_field_and_its_losses_of_lock(cli, tmp_path):
    calm, laid, again = (tmp_path / name for name in ("calm", "laid", "again"))
    CALM.write_rinex(calm)
    rough = ("simulate", "--shape", "ragged-wall", "--slope", 300, "--speed", 250, "--json")
    truth = steep(cli(*rough, calm, "--rinex", laid).json)[0]["truth"]
    cli(*rough, calm, "--lose-lock", 20, "--rinex", again)
    before, after, lost = (
        delays_of(folder)[truth["station"]].tracks[truth["satellite"]] for folder in (calm, laid, again)
    )
    row = int(np.nanargmax(np.abs(after.rate_mm_s - before.rate_mm_s)))
    way = np.radians(truth["direction_deg"])
    along_m_s = after.ipp_east_m_s[row] * np.sin(way) + after.ipp_north_m_s[row] * np.cos(way)
    slope_mm_km = 1000 * abs(after.rate_mm_s[row] / (truth["speed_m_s"] - along_m_s))
    # A sample spans more than the 5 km of the truth, and so sees a little less.
    assert 0.7 * truth["slope_mm_km"] < slope_mm_km < 1.05 * truth["slope_mm_km"]
    assert after.time_s[row] not in lost.time_s


def test_the_real_wall_of_2003_drifts_over_a_synthetic_network(cli, data):
    folder = data / "real" / "halloween-2003"
    track = ("--track-satellite", "G28", "--track-time", "2003-10-30T21:38:30", "--track-speed", 400)
    files = (folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz")
    document = cli(
        "simulate", *files, "--shape", "recorded", *track, "--network", "synthetic", *SMALL, "--json"
    ).json
    own = delays_of(*files)["AMC2"].tracks["G28"]
    elevation_deg = np.interp(from_iso("2003-10-30T21:38:30"), own.time_s, own.elevation_deg)
    vertical_mm_km = 85.7 / 0.4 / obliquity(elevation_deg)  # Its largest rate, in mm/s, over 0.4 km/s.
    highest = max(steep(document), key=lambda each: each["truth"]["elevation_deg"])
    expected_mm_km = vertical_mm_km * obliquity(highest["truth"]["elevation_deg"])
    assert highest["truth"]["slope_mm_km"] == pytest.approx(expected_mm_km, rel=0.15)
    assert highest["outcome"] == "held"


def test_each_outcome_follows_from_the_range_and_none_is_claimed_over_disturbed_data():
    stations, field = network_delays(CALM), field_of()
    thresholds = network_thresholds(stations)
    trials = simulate_field(stations, field, thresholds).trials
    aimed = next(each for each in trials if each.truth.satellite == field.aim.satellite)
    true_mm_km = aimed.truth.slope_mm_km
    for (low, high), outcome in {
        (0.9, 1.1): "held", (0.9, None): "lower bound", (0.5, 0.9): "outside", (1.1, None): "outside",
    }.items():  # fmt: skip
        bounds = (low * true_mm_km, high and high * true_mm_km)
        episode = aimed.episode.model_copy(update={"slope_mm_km_range": bounds})
        assert replace(aimed, episode=episode).outcome == outcome
    assert replace(aimed, episode=None).outcome == "missed"

    stormy = {name: laid_over_delays(each, field) for name, each in stations.items()}
    outcomes = {
        each.truth.satellite: each.outcome for each in simulate_field(stormy, field, thresholds).trials
    }
    assert outcomes[field.aim.satellite] == "mixed"


def test_the_table_says_what_was_in_no_episode(cli):
    out = cli("simulate", *SMALL, "--shape", "steps", "--slope", 2).out
    assert "mm/km, is in no episode." in out and "Steepest at" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--bend", 5), "need a rough --shape"),
        (("--shape", "steps", "--track-gain", 2), "need --shape recorded"),
        (("--shape", "recorded", "--slope", 100), "has its own slope"),
        (("--shape", "recorded"), "Load observations first"),
        (("--shape", "steps", "--change", 90), "40"),
        (("--shape", "steps", "--sweep"), "A sweep sets the front itself"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, arguments, words):
    result = cli("simulate", "--interval", 30, *arguments)
    assert result.status and words in result.err
