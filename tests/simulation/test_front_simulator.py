import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.event import PARAMETERS
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.simulation.front_network import synthetic_network, with_borrowed_noise
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.simulation.front_sweep import sweep_fronts
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from tests.fronts.networks import SPREAD_KM, covered, front, quiet, simulated

FAST = ("--speed", 500, "--direction", 90, "--width", 80)


def delays_of(*paths):
    return Results().get(DELAYS, Study().with_inputs(gather_inputs(paths)[0])).stations


def test_the_editors_slant_slope_is_what_a_satellite_at_its_elevation_sees():
    stations = quiet()
    elevation_deg = simulated(stations, front(stations)).trials[0].truth.elevation_deg
    (trial,) = simulated(stations, front(stations, slope_mm_km=333, elevation_deg=elevation_deg)).trials
    assert (trial.truth.slope_mm_km, trial.truth.speed_m_s) == pytest.approx((333, 300), rel=1e-3)


def test_a_bubble_is_as_deep_as_slope_times_width_and_closes_again():
    stations = quiet()
    laid = front(stations, "bubble")
    time_s = laid.aim.time_s + np.array([-200.0, 0, 300, 800])
    assert laid(time_s, np.full(4, laid.aim.lat_deg), np.full(4, laid.aim.lon_deg)) == pytest.approx(
        [0, -6, -12, 0]
    )
    assert all(delays.synthetic for delays in covered(stations, laid).values())


def test_a_front_below_the_thresholds_counts_as_missed():
    stations = quiet()
    assert [trial.outcome for trial in simulated(stations, front(stations, slope_mm_km=3)).trials] == [
        "missed"
    ]


def test_written_rinex_gives_the_simulated_front_again(cli, tmp_path):
    network = ("--interval", 15, "--spacing", 20, "--hours", 1, "--shape", "bubble")
    document = cli("simulate", *FAST, *network, "--rinex", tmp_path / "out", "--json").json
    again = cli("fronts", tmp_path / "out", "--json").json
    measured = [each for each in document["crossings"] if each["outcome"] == "estimated"]
    assert again["synthetic"] and len(measured) >= 4
    for crossing in measured:
        key = ("satellite", "start")
        (event,) = [e for e in again["events"] if all(e[name] == crossing["event"][name] for name in key)]
        assert [event[name] for name in PARAMETERS] == pytest.approx(
            [crossing["truth"][name] for name in PARAMETERS], rel=0.02
        )


def test_a_front_written_over_real_files_is_all_that_changes(cli, data, tmp_path):
    source = data / "real" / "geonet-pair-2005-092"
    done = cli("simulate", source, *FAST, "--rinex", tmp_path, "--json")
    before, after = delays_of(source), delays_of(tmp_path)
    truth = max((each["truth"] for each in done.json["crossings"]), key=lambda truth: truth["elevation_deg"])
    for name, delays in after.items():
        old, new = before[name].tracks[truth["satellite"]], delays.tracks[truth["satellite"]]
        assert delays.synthetic and np.array_equal(old.arc, new.arc)
        assert np.nanmax(new.rate_mm_s - old.rate_mm_s) == pytest.approx(truth["rate_mm_s"], rel=0.02)
        assert new.code_delay_m - old.code_delay_m == pytest.approx(new.delay_m - old.delay_m, abs=0.01)
    assert {each["outcome"] for each in done.json["crossings"]} <= {"warning", "missed"}, (
        "there are two stations"
    )
    assert "holds input files" in cli("simulate", tmp_path, "--rinex", tmp_path).err


def test_wedges_fitted_in_real_1_hz_noise_are_three_times_better_than_caamanos_table_4(data):
    donors = delays_of(data / "real" / "upc-1hz-pair-2010-077", data / "real" / "highrate-1hz")
    stations = with_borrowed_noise(synthetic_network(SimulationSettings()), donors)
    sweep = sweep_fronts(stations, network_thresholds(stations, stations), crossings=1)
    estimated = [trial for row in sweep.rows for trial in row.trials if trial.outcome == "estimated"]
    # Where the fit does not settle, the event takes its episode's values. Their ranges must hold.
    unfitted = [trial for trial in estimated if "its episode" in trial.event.reason]
    fitted = [trial for trial in estimated if "its episode" not in trial.event.reason]
    assert len(fitted) >= 25 and all(trial.all_held for trial in unfitted)
    for name, most in zip(PARAMETERS, (58, 7, 47, 3.7), strict=True):
        assert max(abs(trial.error(name)) for trial in fitted) <= most
    assert sweep.held_share >= 0.95
    assert sum(len(row.trials) + row.incomplete for row in sweep.rows) == 43


def test_a_sweep_needs_three_stations_and_borrowing_needs_enough_data():
    pair = quiet(SPREAD_KM[:2])
    with pytest.raises(InsufficientDataError, match="three stations"):
        sweep_fronts(pair, network_thresholds(pair))
    with pytest.raises(InsufficientDataError, match="interval of 1 s"):
        with_borrowed_noise(synthetic_network(SimulationSettings()), pair)


def test_the_command_prints_tables_and_refuses_nonsense(cli):
    small = ("simulate", "--interval", 30, "--spacing", 25)
    out = cli(*small, "--sweep", "--crossings", 1, "--detectability").out
    assert "largest positive" in out and "Above 35 deg" in out
    assert "True and estimated values" in cli(*small).out
    assert cli(*small, "--speed", -1).status == 2
    assert cli(*small, "--sweep", "--speed", 5).status == 2
    assert "does not see G77" in cli(*small, "--satellite", "G77").err
