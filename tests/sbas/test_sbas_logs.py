"""Reading logs of SBAS messages: every format, time tags, damage, and a fuzz test."""

import csv
import gzip
import random
from collections import Counter

import numpy as np
import pytest

from ionodesk.formats.files import read_file
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.sbas.broadcast.rows import message_rows
from tests.sbas import encoding as made

MESSAGES = {at: made.fast([at, -at], kind=2 + at % 4) for at in range(30)}
FRAMES = [data[:28] + bytes([data[28] & 0xC0]) for _, _, data in made.timed(MESSAGES)]
START, END = "start of the message", "end of the message"
LOGS = {
    "ems": (made.ems(MESSAGES), END, 24),
    "ems, tagged at the start": (made.ems(MESSAGES, 0), START, 24),
    "ems with bands": (made.multiband_ems(MESSAGES), END, 24),
    "rtklib": (made.rtklib(MESSAGES), END, 0),
    "rtklib, tagged at the start": (made.rtklib(MESSAGES, 0), START, 0),
    "29 bytes of the frame": (made.week_log(MESSAGES, "{0} {1} {2} {3:2d} : {5:.58}"), END, 6),
    "tabs and bands": (
        made.week_log(MESSAGES, "{0}\t{1}.0\t{2}\t0\t32\t{5}\n{0}\t{1}.0\t{2}\t1\t32\t{5}"),
        END,
        24,
    ),
    "gnss-sdr": (b"; comment\n" + made.week_log(MESSAGES, "{0} {1:.3f} {2} {3} : {5}", 1.496), END, 24),
    "rinex-b": (made.rinex_b(MESSAGES), START, 24),
    "u-blox": (made.ubx(MESSAGES), END, 24),
    "u-blox, an epoch in 10 s": (made.ubx(MESSAGES, 10), END, 24),
}


@pytest.fixture
def read(tmp_path):
    def content_of(content):
        (path := tmp_path / "log.bin").write_bytes(content)
        (found,) = read_file(path)
        return found

    return content_of


def frames(log):
    return [row.tobytes() for row in log.loaded().frames]


@pytest.mark.parametrize("name", LOGS)
def test_each_format_gives_the_same_messages_at_the_same_times(read, name):
    content, tags, crc_bits = LOGS[name]
    for packed in (content, gzip.compress(content)):
        found = read(packed)
        assert (found.kind, found.warnings, frames(found.value)) == ("sbas", (), FRAMES)
        assert (found.value.loaded().start_s - made.START_S).tolist() == list(range(30))
        assert (found.value.accounts[0].tags, found.value.accounts[0].crc_bits) == (tags, crc_bits)


@pytest.mark.parametrize("lines", [190, 200, 400, 30_000])
def test_a_log_is_known_after_any_lead(read, lines):
    nmea = b"$GNGGA,115942.00,,,,,0,00,99.99,,,,,,*7A\r\n" * lines
    for content in (nmea + made.ubx(MESSAGES), gzip.compress(nmea[7:] + made.ubx(MESSAGES))):
        assert frames(read(content).value) == FRAMES
    assert "convert it to RINEX" in str(read(nmea).error)
    assert (
        frames(
            read(b"; The receiver is still looking for a GEO.\n" * min(lines, 400) + made.ems(MESSAGES)).value
        )
        == FRAMES
    )


def test_damage_repeats_and_contradictions_are_counted_and_skipped(read):
    lines = made.ems(MESSAGES).splitlines(keepends=True)
    lines[3] = lines[3][:50] + b"F" + lines[3][51:]
    lines[5] = lines[5][:60] + b"\n"
    lines[6] = lines[6].replace(b" 02 ", b" 13 ", 1)
    found = read(b"".join(lines) + lines[8] + made.ems({9: made.empty()}) + made.ems(MESSAGES, prn=183)[:87])
    assert found.value.skipped == {
        "bad_crc": 1,
        "unreadable": 2,
        "repeats": 1,
        "contradictory": 2,
        "not_sbas": 1,
    }
    assert frames(found.value) == [each for at, each in enumerate(FRAMES) if at not in (3, 5, 6, 9)]
    assert "fail the CRC (1)" in found.warnings[0] and "line is 6" in found.warnings[0]


@pytest.mark.parametrize("name", LOGS)
def test_a_cut_log_keeps_its_whole_messages_and_says_so(read, name):
    found = read(LOGS[name][0][:-25])
    assert frames(found.value)[:29] == FRAMES[:29] and "cut off" in found.warnings[0]


def test_a_frame_with_a_crc_wins_over_one_without(read):
    good, doubtful = read(made.ems(MESSAGES)).value, read(made.rtklib(MESSAGES | {4: made.empty()}, 0)).value
    for logs in ([good, doubtful], [doubtful, good]):
        merged = LogShelf.merged(logs)
        assert frames(merged) == FRAMES and merged.skipped == {"repeats": 29, "contradictory": 1}


def test_a_slipped_tag_is_put_right_by_its_preamble(read):
    log = read(made.ems({at: MESSAGES[at] for at in range(29)}) + made.ems({29: MESSAGES[29]}, 2)).value
    assert log.loaded().start_s[-1] == made.START_S + 29


def test_tags_that_cannot_be_understood_are_named(read):
    stuck = "".join(f"2300 {at} 136 2 : {FRAMES[0].hex()}\n" for at in range(30))
    found = read(stuck.encode())
    assert len(found.value) == 30 and "assumed to be the end" in found.warnings[0]
    unfixed = made.week_log(MESSAGES, "{0} {1} {2} {3} : {5}", week=0)
    assert "had no fix" in read(unfixed).warnings[0]
    assert read(unfixed + made.rtklib(MESSAGES)).value.skipped == {"untimed": 30}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (made.rinex_b({}), "ends before its first whole message"),
        (made.week_log(MESSAGES, "{0} {1} {2} 1 32 {5}"), "only L5 frames (30)"),
        (made.ubx_packet((2, 0x15), bytes(16)), "no SBAS message"),
        (made.ubx_packet((2, 0x13), bytes([1, 136]) + bytes(38)), "no time"),
    ],
    ids=["header alone", "L5 alone", "no SBAS", "no time"],
)
def test_a_log_with_nothing_usable_says_why(read, content, cause):
    assert cause in str(read(content).error)


@pytest.mark.parametrize("name", LOGS)
def test_no_damage_crashes_a_reader_or_gets_past_a_whole_crc(read, name):
    content, _, crc_bits = LOGS[name]
    draw = random.Random(name)
    for _ in range(40):
        damaged = bytearray(content)
        for _ in range(draw.choice((1, 3, 30))):
            at, other = draw.randrange(len(damaged) + 1), draw.randrange(len(content))
            damaged[at : at + draw.choice((0, 1, 1, 40))] = draw.choice(
                (b"", draw.randbytes(1), b"9" * draw.randrange(1, 30), b"\n", content[other : other + 50])
            )
        found = read(bytes(damaged))
        assert found.error or found.kind == "sbas"
        if found.value and crc_bits == 24:
            assert set(frames(found.value)) <= set(FRAMES)


@pytest.mark.parametrize(
    ("folder", "pattern", "tags"),
    [
        ("asia-2025-046", "046*.gz", END),
        ("egnos-2011-088", "*.ems", START),
        ("msas-2008-147", "ubx*.sbs", END),
    ],
)
def test_the_counts_equal_rtklibs(data, folder, pattern, tags):
    log = LogShelf.merged(read_file(path)[0].value for path in (data / "sbas" / folder).glob(pattern))
    with (data / "sbas" / folder / "counts.csv").open() as file:
        expected = [{key: int(value) for key, value in row.items()} for row in csv.DictReader(file)]
    prns = {row["prn"] for row in expected}
    assert [row for row in message_rows(log) if row["prn"] in prns] == expected
    assert {account.tags for account in log.accounts} == {tags}


def test_other_forms_of_the_same_real_broadcast_agree(data):
    def logs(*names):
        return [read_file(data / "sbas" / name)[0].value for name in names]

    ems, rinex = logs(*(f"asia-2025-046/msas-prn137-15min-converted.{end}.gz" for end in ("ems", "25b")))
    assert (
        len(ems) == 900
        and frames(ems) == frames(rinex)
        and np.array_equal(ems.loaded().start_s, rinex.loaded().start_s)
    )
    raw, converted, other = logs(
        *(f"msas-2008-147/{name}" for name in ("ubx_20080526.ubx", "ubx_20080526.sbs", "cres_20080526.sbs"))
    )
    # RTKLIB's converter lost each GEO's first four messages, whose CRC is right, and misdated the fifth.
    assert Counter(frames(raw)) - Counter(frames(converted)) == Counter(
        frames(raw)[:4] + frames(raw)[241:245]
    )
    # The second receiver tags the same messages a second earlier.
    assert LogShelf.merged([raw, other]).skipped == {"repeats": 224, "unreadable": 1}
