"""Compact RINEX: its versions, its last line, and the Windows build of the program that expands it."""

import gzip
import re

import hatanaka
import pytest

from ionodesk.formats import hatanaka_stream, stream, unpack
from ionodesk.formats.files import read_file
from tests.formats.rinex_samples import epoch, event, header, read, record, sample, values_of


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("size", [1, 61, 1 << 20])
def test_crlf_from_the_expanding_program_needs_no_second_reader(tmp_path, monkeypatch, version, size):
    def as_on_windows(text):
        whole = b"".join(hatanaka_stream.expanded(text)).replace(b"\r", b"").replace(b"\n", b"\r\n")
        yield from (whole[at : at + size] for at in range(0, len(whole), size))

    monkeypatch.setattr(unpack, "expanded", as_on_windows)
    text, truth = sample(version)
    found = read(tmp_path, gzip.compress(hatanaka.rnx2crx(text.encode())))
    assert (values_of(found.value), found.warnings) == (truth, ())


def test_an_end_of_file_mark_hides_nothing_that_follows_it(tmp_path):
    text, truth = sample()
    compact = hatanaka.rnx2crx(text)
    lines = compact.splitlines(keepends=True)
    lines[1] = "\x1a".join((lines[1][:30], lines[1][31:]))
    lines.insert(len(lines) - 12, "\x1a\n")  # Between two epochs.
    found = read(tmp_path, "".join(lines))
    assert (values_of(found.value), found.warnings) == (truth, ())


@pytest.mark.parametrize("block_bytes", [1, 70, 1 << 20])
def test_version_3_1_is_read_with_its_picoseconds_and_events(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(stream, "CHUNK_BYTES", block_bytes)
    monkeypatch.setattr(unpack, "CHUNK_BYTES", block_bytes)
    monkeypatch.setattr(unpack, "_PACKED_CHUNK_BYTES", block_bytes)
    many = [f"G{prn:02d}" for prn in range(1, 11)]
    text = (
        record("3.1                 COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE")
        + record("synthetic", "CRINEX PROG / DATE")
        + header(types=("C1C", "L1C"), number=4.02)
        + f"> 2021 03 04 05 06  0.0000000  0 10      {''.join(many)}\n3&123456789012 01234\n"
        + "3&20000000123 3&105000000456 &&&7\n" * 10
        + f"{'3':>20}{'&2':>15}{'':12}{'&' * 24}\n-5     5\n100 200\n300 400\n"
        + "& a line that is no part of the data\n"
        + event(3, 4, record("1 2 3", "COMMENT") * 2)
        + "> 2021 03 04 05 07  0.0000000  0  1      G01\n 99999\n3&7000 3&8000 &&&&\n"
    )
    found = read(tmp_path, text)
    truth = {(0, name, "C1C"): 20000000.123 for name in many}
    truth |= {(0, name, "L1C"): 105000000.456 for name in many}
    truth |= {(30, "G01", "C1C"): 20000000.223, (30, "G01", "L1C"): 105000000.656}
    truth |= {(30, "G02", "C1C"): 20000000.423, (30, "G02", "L1C"): 105000000.856}
    truth |= {(60, "G01", "C1C"): 7.0, (60, "G01", "L1C"): 8.0}
    assert (values_of(found.value), found.warnings) == (truth, ())


def test_version_3_1_of_a_real_file(data):
    old, new = (read_file(data / f"faults/compact-rinex-3.1/v3{minor}.crx")[0] for minor in "01")
    assert len(new.value.times_s) == 30
    assert (values_of(new.value), new.warnings) == (values_of(old.value), old.warnings)


def test_an_unknown_version_is_not_called_damaged(tmp_path):
    cause = read(tmp_path, "4.0" + hatanaka.rnx2crx(sample()[0])[3:]).error.cause
    assert re.match(r"is Compact RINEX of version 4\.0, and only 1\.0, 3\.0 and 3\.1", cause)


def two_epochs(version, last):
    types = {2: ("C1", "L1"), 3: ("C1C", "L1C")}[version]
    text = header(version, types) + epoch(version, 0, {"G02": [5.0, 1000.0]})
    return hatanaka.rnx2crx(text + epoch(version, 30, {"G02": [6.0, last]})).rstrip(), types


@pytest.mark.parametrize("version", [2, 3])
def test_with_no_last_line_end_a_value_that_flags_follow_is_kept_with_them(tmp_path, version):
    text, (_, phase) = two_epochs(version, (1234.567, "1"))
    found = read(tmp_path, text)
    assert (values_of(found.value)[30, "G02", phase], found.warnings) == (1234.567, ())
    assert found.value.systems["G"].loss_of_lock[phase].tolist() == [0, 1]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("lost", [0, 1, 3])
def test_with_no_last_line_end_a_value_that_may_have_lost_digits_is_left_out(tmp_path, version, lost):
    text, (code, phase) = two_epochs(version, 1234.567)
    found = read(tmp_path, text[: len(text) - lost])
    assert values_of(found.value)[30, "G02", code] == 6.0
    assert (30, "G02", phase) not in values_of(found.value)
    assert "its last value may be cut short" in found.warnings[0]
