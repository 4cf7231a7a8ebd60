"""Changes, conflicts and unused files are reported, and never bend a number. All data are synthetic."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ionodesk.delays.bias_steps import bias_steps
from ionodesk.delays.calibration import calibrate
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.settings import DelaySettings, Exclusion
from ionodesk.delays.station import process_station, station_delays
from ionodesk.formats.biases import Bias, CodeBiases
from ionodesk.formats.rinex_writer import write_observations
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.simulation.network import stations_around
from ionodesk.study.archive.conflicts import precise_conflicts
from ionodesk.study.steps.data import CALIBRATED
from tests.delays import made
from tests.delays.made import ORBITS, START_S
from tests.formats.rinex_samples import event, read, record

RECEIVER, ANTENNA = "REC # / TYPE / VERS", "ANT # / TYPE"


@pytest.fixture
def folder(tmp_path):
    """With the navigation file alone."""
    made.network().write_rinex(tmp_path)[0].unlink()
    return tmp_path


def write(path, observations, label=RECEIVER, *fields):
    write_observations(path, observations)
    line = record("".join(field.ljust(20) for field in fields), label)
    path.write_text(re.sub(rf"(?m)^.{{60}}{label} *\n", line, path.read_text()))


def biased(observations, ns, satellite=None, from_s=0.0):
    step_m = ns * 1e-9 * LIGHT_M_S
    return made.adding(observations, lambda kind, t: (kind == "C1C") * step_m * (t >= from_s), satellite)


def bias_file(day, value_ns=1.0):
    span = f"2020:{day:03}:00000 2020:{day + 2:03}:00000"
    rows = (
        f" DSB  G000 {name}           C1C  C2W  {span} ns  {value_ns} 0.01\n" for name in ORBITS.satellites
    )
    return f"%=BIA 1.00 XXX\n+BIAS/SOLUTION\n{''.join(rows)}-BIAS/SOLUTION\n%=ENDBIA\n"


@pytest.mark.parametrize(
    ("label", "before", "after", "joined"),
    [
        (RECEIVER, ("1", "MAKER A", "1.0"), ("2", "MAKER A", "1.0"), False),
        (RECEIVER, ("1", "MAKER A", "1.0"), ("1", "MAKER A", "1.1"), True),
        (ANTENNA, ("7", "CHOKE RING"), ("7", "PATCH"), True),
    ],
)
def test_new_equipment_starts_a_new_calibration(folder, label, before, after, joined):
    def calibrated(step_ns):
        write(folder / "a.rnx", made.piece(made.clean(), 0, 240), label, *before)
        later = folder / "b.rnx"
        write(later, biased(made.piece(made.clean(), 240, 480), step_ns), label, *after)
        if joined:  # As an event within one file.
            change = event(3, 4, record("".join(field.ljust(20) for field in after), label))
            body = later.read_text().partition("END OF HEADER")[2].partition("\n")[2]
            (folder / "a.rnx").write_text((folder / "a.rnx").read_text() + change + body)
            later.unlink()
        return made.computed(folder, step=CALIBRATED)

    steady, stepped = calibrated(0), calibrated(10)
    for name, track in steady.stations["SY01"].tracks.items():
        assert stepped.stations["SY01"].tracks[name].delay_m == pytest.approx(track.delay_m, abs=0.005)
    first, second = stepped.receiver_biases["SY01"]
    assert second.bias_ns - steady.receiver_biases["SY01"][1].bias_ns == pytest.approx(10, abs=0.02)
    assert (first.equipment, second.equipment) == (0, 1)
    assert "changes its equipment at 2020-03-02T00:00:00" in stepped.data.summaries["SY01"].notices[0]


@pytest.mark.parametrize(("step_ns", "gap"), [(10, 0), (-3, 0), (10, 6)])
def test_a_step_in_the_receivers_bias_is_found_without_a_word_in_the_header(step_ns, gap):
    observations = made.only_epochs(made.clean(), ~np.isin(np.arange(480), range(240 - gap, 240)))
    at_s = START_S + 7200
    steady, stepped = (station_delays(biased(observations, ns, from_s=at_s), ORBITS) for ns in (0, step_ns))
    assert bias_steps(steady) == []
    (step,) = bias_steps(stepped)
    assert step.time_s == pytest.approx(at_s, abs=30)
    assert step.step_m == pytest.approx(-0.4634 * step_ns, abs=0.2)  # 1 ns of P1-P2 is 0.4634 m at L1.
    right, found = (calibrate(each, SatelliteBiases(broadcast=None)) for each in (steady, stepped))
    assert "though its headers name no change" in found.notices[-1]
    for name, track in found.delays.tracks.items():
        wanted = right.delays.tracks[name]
        error_m = track.delay_m - np.interp(track.time_s, wanted.time_s, wanted.delay_m)
        assert (np.abs(error_m) < 2 * track.sigma_m).all()
    first, second = found.receiver_biases
    assert (first.equipment, second.equipment) == (0, 1)


def test_a_flare_during_a_loss_of_lock_is_no_step_in_the_bias():
    observations = made.only_epochs(made.clean(), ~np.isin(np.arange(480), range(234, 240)))
    at_s = START_S + 7200
    for name, track in station_delays(observations, ORBITS).tracks.items():
        rise_m = 1.2 * obliquity(np.interp(at_s, track.time_s, track.elevation_deg))
        observations = made.delaying(observations, name, lambda t, m=rise_m: m * (t >= at_s))
    assert bias_steps(station_delays(observations, ORBITS)) == []


def test_a_header_that_only_says_less_is_no_change(folder):
    write(folder / "a.rnx", made.piece(made.clean(), 0, 240), RECEIVER, "1", "Maker A", "1.0")
    write(folder / "b.rnx", made.piece(made.clean(), 240, 480), RECEIVER, "Unknown", "MAKER A")
    summary = made.computed(folder).summaries["SY01"]
    assert (len(summary.equipment), summary.slips, summary.notices) == (1, 0, ())


def test_a_step_in_a_satellites_bias_does_not_reach_the_delays():
    at_s = START_S + 3600
    satellite = made.highest(station_delays(made.clean(), ORBITS), at_s)

    def delays(step_ns):
        entries = {
            (name, "G"): (
                Bias(0, "X", 0, at_s, "C1C", "C2W", 0.0),
                Bias(0, "X", at_s, 2e9, "C1C", "C2W", step_ns * (name == satellite)),
            )
            for name in ORBITS.satellites
        }
        raw = station_delays(biased(made.clean(), step_ns, satellite, at_s), ORBITS)
        return calibrate(raw, SatelliteBiases(CodeBiases(entries))).delays

    made.assert_same(delays(2.0), delays(0.0))


@pytest.mark.parametrize("headers_differ", [True, False])
def test_two_receivers_under_one_name_are_two_stations(folder, headers_differ):
    pair = stations_around(48, 11, [(0, 0), (0.038, 0)])
    for number, site in enumerate(pair):
        own = replace(replace(made.network(epochs=60), stations=pair).observations(site), station="GBAS")
        own = own if headers_differ else replace(own, position_m=pair[0].position_m)
        write(folder / f"{number}.rnx", own, RECEIVER, str(number) * headers_differ)
    data = made.computed(folder)
    assert list(data.stations) == ["GBAS", "GBAS-2"]
    assert "second receiver" in data.summaries["GBAS-2"].notices[0]
    assert {record.fate for record in data.files} == {"used"}


def test_one_name_in_two_countries(folder):
    pair = stations_around(48, 11, [(0, 0), (3, 0)])
    rows = []
    for name, site in zip(("ABCD00USA", "ABCD00KOR"), pair, strict=True):
        write(
            folder / name,
            replace(replace(made.network(epochs=20), stations=pair).observations(site), station=name),
        )
        rows.append(f"{name},{site.lat_deg},{site.lon_deg},7\n")
    for count, sources in ((2, ["station table"] * 2), (1, ["header", "station table"])):
        (folder / "stations.csv").write_text("station,lat_deg,lon_deg,height_m\n" + "".join(rows[:count]))
        data = made.computed(folder)
        assert list(data.stations) == ["ABCD00KOR", "ABCD00USA"]
        assert [summary.position_source for summary in data.summaries.values()] == sources
        assert np.linalg.norm(data.stations["ABCD00USA"].position_m - pair[0].position_m) == pytest.approx(7)
    (folder / "ABCD00USA").unlink()
    assert made.computed(folder).summaries["ABCD"].position_source == "header"


def test_every_file_has_a_fate_and_a_clean_folder_no_warning(cli, folder):
    write(folder / "whole.rnx", made.clean())
    (folder / "right.bia").write_text(bias_file(61))
    assert not cli("delays", folder).err
    write(folder / "part.rnx", made.piece(made.clean(), 10, 30))
    (folder / "same.rnx").write_bytes((folder / "whole.rnx").read_bytes())
    (folder / "right.bia").unlink()
    (folder / "old.bia").write_text(bias_file(10))
    done = cli("delays", folder, "--json")
    unused = {Path(file["path"]).name for file in done.json["files"] if file["fate"] == "not used"}
    assert len(done.json["files"]) == 5
    assert unused - {"same.rnx", "whole.rnx"} == {"part.rnx", "old.bia"} and len(unused) == 3
    assert "old.bia is not used: its biases are for 2020-01-10 to 2020-01-11, and the obs" in done.err
    assert "20 epochs are also in another file" in done.err


def test_what_the_command_has_no_use_for_is_named(cli, folder):
    write(folder / "whole.rnx", made.clean())
    (folder / "right.bia").write_text(bias_file(61))
    for options, fate in (((), "not used"), (("--calibrate",), "used")):
        files = cli("delays", folder, "--json", *options).json["files"]
        assert [file["fate"] for file in files if file["kind"] == "bias"] == [fate]
    assert "no satellite E05" in cli("delays", folder, "--exclude-satellite", "E05").err


def test_two_values_for_one_bias_are_reported(cli, folder):
    write(folder / "whole.rnx", made.clean())
    for name, value_ns in (("a.bia", 0.0), ("b.bia", 2.0)):
        (folder / name).write_text(bias_file(61, value_ns))
    assert "The bias files give different values for G01" in cli("delays", folder, "--calibrate").err


def precise(lacking=(), satellite="", moved_m=0.0):
    times_s, records = START_S + 900.0 * np.arange(20), {}
    for name in ORBITS.satellites:
        table = np.column_stack([times_s, ORBITS.positions_m(name, times_s), np.zeros(20)])
        records[name] = (
            np.delete(table, lacking, axis=0) + np.array([0, moved_m, 0, 0, 0])
            if name == satellite
            else table
        )
    return PreciseOrbits(records)


@pytest.mark.parametrize("lacking", [[1], [2], [9, 10], [18]])
def test_a_short_gap_in_precise_orbits_is_bridged(lacking):
    times_s = made.clean().times_s
    found_m = precise(lacking, "G05").positions_m("G05", times_s)
    assert np.abs(found_m - ORBITS.positions_m("G05", times_s)).max() < 1


def test_precise_orbits_that_disagree_are_named():
    assert not list(precise_conflicts([precise(), precise([3], "G05")]))
    assert "orbits of G05." in next(precise_conflicts([precise(), precise([], "G05", 500)]))


def test_every_record_is_used_or_lost_for_one_cause_and_completeness_follows():
    observations = made.clean()
    whole = station_delays(observations, ORBITS)
    orbitless, single, excluded = sorted(whole.tracks, key=lambda name: -len(whole.tracks[name].time_s))[:3]
    observations = made.adding(observations, lambda kind, t: np.nan if kind == "L2W" else 0.0, single)
    settings = DelaySettings(mask_deg=10, exclusions=(Exclusion(satellite=excluded),))
    _, summary = process_station(observations, precise(list(range(4, 20)), orbitless), settings)
    losses = summary.losses
    assert summary.samples + sum(losses.values()) == len(observations.systems["G"].prn)
    assert losses["no_orbit"] == len(whole.tracks[orbitless].time_s)
    for loss, name in (("one_frequency", single), ("excluded", excluded)):
        assert losses[loss] == np.count_nonzero(whole.tracks[name].elevation_deg >= 10)
    due = summary.samples + losses["no_orbit"] + losses["one_frequency"]
    assert summary.completeness == pytest.approx(summary.samples / due, abs=0.005)


def test_old_bias_sinex(tmp_path):
    text = (
        "%=BIA 0.01 XXX\n+BIAS/SOLUTION\n"
        " DCB  G063 G01                C1C  C2W  24:010:00000 24:011:00000 ns    -7.5000  0.0100\n"
        " DCB  G    G   ABCD 12345M001 C1C  C2W  24:010:00000 24:011:00000 ns     2.2500  0.0100\n"
        "-BIAS/SOLUTION\n%=ENDBIA\n"
    )
    biases = read(tmp_path, text).value
    assert [biases.difference_ns(name, "C1C", "C2W", biases.span_s[0]) for name in ("G01", "ABCD")] == [
        -7.5,
        2.25,
    ]
    assert "version 0.01" in read(tmp_path, text.replace(" ns ", " xx ")).error.cause
