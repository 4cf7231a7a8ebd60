"""georinex as cross-check, as fallback and as the writer of NetCDF; and the commands over the readers."""

import gzip
import re
from types import SimpleNamespace

import pytest

from ionodesk.formats.cross_check import cross_check
from ionodesk.formats.files import read_file
from ionodesk.formats.rinex_fields import Lines
from ionodesk.formats.second_reader import quietly
from ionodesk.jobs.announcements import hearing
from ionodesk.jobs.progress import Cancelled
from tests.formats.rinex_samples import epoch, header, read, sample, values_of


@pytest.mark.parametrize(
    "name",
    [
        "obs/aiub0000.00o", "obs/demo3.10o", "obs/aber0440.16d.Z", "obs/ice12720-scaled.07o",
        "obs/bbbb0000.00o", "obs/rinex_obs_mixed_types.20o", "obs/VLNS0010.22D", "obs/14601736.18o",
        "nav/spare_filled_nav3.rnx", "nav/amel0010.21g", "nav/14601736.18n",
        "obs/default_time_system2.10o",
    ],
)  # fmt: skip
def test_values_equal_georinexs(data, name):
    (check,) = cross_check(data / "formats" / name)
    assert (check.status, check.equal > 30) == ("agree", True), check


def test_a_misread_would_be_reported(tmp_path, monkeypatch, cli):
    (path := tmp_path / "file").write_text(sample(satellites=("G02", "G17"))[0])
    span = ("--start", "2021-03-04T05:06:30", "--end", "2021-03-04T05:07:00")
    sound = cli("cross-check", path, *span, "--json")
    assert (sound.status, sound.err, sound.json["files"][0]["equal"]) == (0, "", 2 * 2 * 7)
    values = Lines.values

    def misread(lines, rows, column):
        found = values(lines, rows, column)
        found[0][(rows == 4) & (column == 19)] += 0.001
        return found

    monkeypatch.setattr(Lines, "values", misread)
    faulty = cli("cross-check", path, *span, "--json")
    (difference,) = faulty.json["files"][0]["differences"]
    assert faulty.status == 1
    assert [difference[key] for key in ("time", "satellite", "quantity")] == [
        "2021-03-04T05:06:30",
        "G02",
        "L1C",
    ]


def test_georinexs_failure_is_a_sentence(tmp_path, cli):
    (tmp_path / "file").write_text(sample()[0].replace("G    7", "G    6"))
    finished = cli("cross-check", tmp_path / "file")
    assert finished.status == 1
    assert "Not checked" in finished.out
    assert "Traceback" not in finished.err


@pytest.mark.parametrize("version", [2, 3])
def test_georinex_reads_what_our_reader_refuses_with_a_notice(tmp_path, version):
    row = [21e6 + 0.25, 11e7, 21e6, 86e6, 45.0, 41.0, -1200.5]
    text = header(version) + "".join(epoch(version, s, {"G02": row, "G03": row}) for s in (0, 30))
    two_decimals = re.sub(r"([ \d-]{10}\.\d\d)0 7", r" \1 7", text)
    content = read(tmp_path, two_decimals)
    assert "georinex instead" in content.warnings[0]
    assert values_of(content.value) == values_of(read(tmp_path, text).value)


def refused_text(epochs):
    row = [21e6 + 0.25, 11e7, 21e6, 86e6, 45.0, 41.0, -1200.5]
    text = header() + "".join(epoch(3, second, {"G02": row}) for second in range(epochs))
    return re.sub(r"([ \d-]{10}\.\d\d)0 7", r" \1 7", text)


def test_the_slow_reader_announces_itself_first_and_can_be_cancelled(tmp_path, monkeypatch):
    import georinex

    happened = []
    monkeypatch.setattr(georinex, "rinexobs", lambda *_, **__: happened.append("batch") or 1 / 0)

    def cancel_once_it_reads(fraction, text):
        if "batch" in happened:
            raise Cancelled

    with hearing(happened.append), pytest.raises(Cancelled):
        read(tmp_path, refused_text(50), "slow.rnx", progress=cancel_once_it_reads)
    assert re.search(r"slow\.rnx.*georinex, will now try.*you can cancel it", happened[0])
    assert set(happened[1:]) == {"batch"}
    assert len(happened) == 2


def test_a_command_prints_that_announcement(tmp_path, cli):
    (tmp_path / "slow.rnx").write_text(refused_text(2))
    assert re.match(r"Warning: .*slow\.rnx.*will now try", cli("info", tmp_path).err)


def test_an_unknown_time_system_is_not_left_to_georinex(tmp_path):
    assert "time system 'XYZ'" in read(tmp_path, sample()[0].replace("GPS", "XYZ")).error.cause


@pytest.mark.parametrize("version", [2, 3])
def test_netcdf_that_georinex_wrote_opens_as_observations(tmp_path, version):
    text, truth = sample(version, epochs=3)
    (source := tmp_path / "test0630.21o").write_text(text)
    with quietly("the test"):
        import georinex

        georinex.load(source, out=tmp_path / "out.nc", use=set("GRE"), useindicators=True, fast=False)
    content = read(tmp_path, gzip.compress((tmp_path / "out.nc").read_bytes()))
    assert (content.version, content.value.station, values_of(content.value)) == ("NetCDF", "TEST", truth)
    assert content.value.position_m.tolist() == read_file(source)[0].value.position_m.tolist()
    assert read(tmp_path, (tmp_path / "out.nc").read_bytes()[:3000]).error


def test_a_netcdf_library_that_never_returns_is_given_up(tmp_path, monkeypatch):
    (stuck := tmp_path / "stuck.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr("ionodesk.formats.netcdf_child.__file__", str(stuck))
    monkeypatch.setattr("ionodesk.formats.netcdf._PATIENCE_S", 0.2)
    assert "damaged" in read(tmp_path, b"CDF\x01" + bytes(100)).error.cause


def test_info_goes_on_past_a_bad_file(tmp_path, cli):
    (tmp_path / "a").write_text(sample(2)[0][:-100])
    (tmp_path / "b").write_text("<html>")
    finished = cli("info", tmp_path, "--json")
    good, bad = finished.json["files"]
    assert finished.status == 0
    assert "cut off: its last whole epoch is 2021-03-04T05:08:00" in good.pop("warnings")[0]
    assert good == {
        "path": str(tmp_path / "a"),
        "kind": "observations",
        "version": "2.11",
        "station": "TEST",
        "epochs": 5,
        "first_epoch": "2021-03-04T05:06:00",
        "last_epoch": "2021-03-04T05:08:00",
        "interval_s": 30.0,
        "satellites": ["E31", "G02", "G17", "R05"],
        "error": None,
    }
    assert (bad["kind"], "web page" in bad["error"]) == ("html", True)
    assert "E:1 G:2 R:1" in cli("info", tmp_path).out
    assert cli("info", tmp_path / "b").status == 1


def test_a_file_that_neither_reader_understands_is_given_up(tmp_path, monkeypatch):
    import georinex

    calls = []
    monkeypatch.setattr(georinex, "rinexobs", lambda *_, **__: calls.append(1) or SimpleNamespace(sizes={}))
    content = read(tmp_path, header(2) + " 21 13 04 05 06  0.0000000  0  0\n" * 12_000)
    assert "impossible time" in content.error.cause
    assert 0 < len(calls) <= 50
