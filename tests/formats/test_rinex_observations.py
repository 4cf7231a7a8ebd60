"""Each kind of irregularity that observation files are known to have."""

import csv

import numpy as np
import pytest

from ionodesk.formats.files import identify, read_file
from ionodesk.gnss.time import to_iso
from tests.formats.rinex_samples import (
    START_S,
    TYPES,
    epoch,
    event,
    header,
    read,
    record,
    sample,
    type_records,
    values_of,
)

both_versions = pytest.mark.parametrize("version", [2, 3])
ROW = [21e6, 11e7, 21e6 + 3, 86e6, 45.0, 41.0, -1200.5]
COMMENT = record("A COMMENT", "COMMENT")


def plain(version, *seconds):
    return "".join(epoch(version, second, {"G02": ROW}) for second in seconds)


def seconds_of(content):
    return np.round(content.value.times_s - START_S, 6).tolist()


def test_public_files_match_the_counts_of_independent_readers(data):
    with (data / "formats" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 70
    for row in rows:
        (content,) = read_file(data / "formats" / row["file"])
        if not row["n_epochs"]:
            assert content.error or content.warnings, row["file"]
            continue
        found = content.value
        gps = sum(name[0] == "G" for name in found.satellites)
        ours = [found.version, len(found.times_s), to_iso(found.times_s[0]), to_iso(found.times_s[-1]), gps]
        assert list(map(str, ours)) == list(row.values())[1:6], row["file"]
        (identity,) = identify(data / "formats" / row["file"])
        assert (identity.station, identity.first_time_s) == (found.station, found.times_s[0])


@both_versions
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\r\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("TEST       ", "TEST      \xa0").encode("latin-1"),
        lambda text: text.replace("TEST       ", "TEST      \xa0").encode(),
        lambda text: "\n".join(line.rstrip() for line in text.split("\n")).encode(),
        lambda text: "\n".join(line.ljust(80) for line in text.split("\n")).encode(),
        lambda text: (text + "\n\n  \n").encode(),
        lambda text: ("\n" + text).encode(),
        lambda text: text.rstrip().encode(),
        lambda text: (text + "\x1a").encode(),
    ],
)
def test_a_file_saved_again_reads_the_same(tmp_path, version, saved):
    text, truth = sample(version)
    content = read(tmp_path, saved(text))
    assert (values_of(content.value), content.value.station, content.warnings) == (truth, "TEST", ())


@both_versions
def test_only_the_chosen_columns_are_read(tmp_path, version):
    text, truth = sample(version)
    found = read(tmp_path, text, choose=lambda system, types: types[1:2] if system == "R" else ()).value
    assert values_of(found) == {k: v for k, v in truth.items() if k[1:] == ("R05", TYPES[version][1])}
    assert found.satellites == ("E31", "G02", "G17", "R05")


@both_versions
def test_events_give_no_epoch_and_bring_new_types(tmp_path, version):
    new = TYPES[version][3::-1]
    lookalike = record(epoch(version, 45, {}).strip("\n"), "COMMENT")
    text = header(version) + plain(version, 0) + event(version, 5, "", 10) + event(version, 2, COMMENT, 20)
    text += plain(version, 30) + event(version, 4, lookalike + type_records(version, new))
    text += epoch(version, 60, {"G02": [1.0, 2.0, 3.0, 4.0]}) + event(
        version, 3, record("TEST", "MARKER NAME")
    )
    text += epoch(version, 90, {"G02": [5.0] * 4}) + epoch(version, 120, {"G02": [5.0] * 4}, flag=1)
    content = read(tmp_path, text)
    assert seconds_of(content) == [0, 30, 60, 90, 120]
    assert content.value.breaks.tolist() == [False, True, False, True, True]
    assert {k[2]: v for k, v in values_of(content.value).items() if k[0] == 60} == dict(
        zip(new, [1, 2, 3, 4], strict=True)
    )


@both_versions
def test_slip_records_are_loss_of_lock_and_never_observations(tmp_path, version):
    text = (
        header(version)
        + plain(version, 0, 30)
        + epoch(version, 30, {"G02": [None, 2.0, None, 0.0, *[None] * 3]}, flag=6)
    )
    system = read(tmp_path, text + plain(version, 60)).value.systems["G"]
    l1, l2 = TYPES[version][1:4:2]
    assert system.values[l1].tolist() == [11e7] * 3
    assert (system.loss_of_lock[l1].tolist(), system.loss_of_lock[l2].tolist()) == ([0, 1, 0], [0, 0, 0])


def test_satellite_names_in_every_spelling(tmp_path):
    rows = dict.fromkeys(["G 2", "  3", " 04", "S37", "R28", "C60"], ROW)
    found = read(tmp_path, header(2) + epoch(2, 0, rows)).value
    assert found.satellites == ("C60", "G02", "G03", "G04", "R28", "S37")


@both_versions
@pytest.mark.parametrize("declared", [3, 5])
def test_a_wrong_count_of_satellites_yields_to_the_list(tmp_path, version, declared):
    text, truth = sample(version)
    content = read(tmp_path, text.replace("0  4", f"0  {declared}", 2))
    assert values_of(content.value) == truth
    assert "count differs" in content.warnings[0]


@both_versions
def test_times_stay_true_and_duplicates_are_counted(tmp_path, version):
    text = header(version) + plain(version, 0, 0.1, 0.1, 0.3, 0.2, 0.4, 59.9990001, 59)
    content = read(
        tmp_path, text.replace(" 59.0000000", " 60.0000000").replace("06  0.0000000", "06   .0000000")
    )
    assert seconds_of(content) == [0, 0.1, 0.2, 0.3, 0.4, 59.999, 60]
    assert content.value.interval_s == 0.1
    assert content.warnings == (
        "a duplicate epoch is left out",
        "an epoch out of time order is put in its place",
    )


@both_versions
def test_zero_is_missing_and_scale_factors_apply(tmp_path, version):
    l1 = TYPES[version][1]
    scale = (
        record(f"G  100  1 {l1}", "SYS / SCALE FACTOR")
        if version == 3
        else record(f"   100     1    {l1}", "OBS SCALE FACTOR")
    )
    found = read(
        tmp_path,
        header(version, extra=scale) + epoch(version, 0, {"G02": [0.0, (1234.5, 5), 7.0, *[None] * 4]}),
    ).value
    assert values_of(found) == {(0, "G02", l1): 12.345, (0, "G02", TYPES[version][2]): 7.0}
    assert found.systems["G"].loss_of_lock[l1].tolist() == [5]


def test_a_half_wavelength_phase_is_in_whole_cycles_already(tmp_path):
    extra = record("     1     2     2   G 2   G14", "WAVELENGTH FACT L1/2")
    found = read(tmp_path, header(2, extra=extra) + plain(2, 0)).value
    assert found.systems["G"].values["L2"].tolist() == [86e6]


@pytest.mark.parametrize(
    ("number", "written", "meant"),
    [
        (3.02, "L1I", "L2I"),
        (3.02, "L1X", "L2X"),
        (3.04, "L2I", "L2I"),
        (3.04, "L1X", "L1X"),
        (4.01, "L1P", "L1P"),
    ],
)
def test_beidou_b1i_is_band_2_in_every_version(tmp_path, number, written, meant):
    text = header(3, (written, "L7I"), systems="C", number=number) + epoch(3, 0, {"C05": [1.0, 2.0]})
    assert list(read(tmp_path, text).value.systems["C"].values) == [meant, "L7I"]


@pytest.mark.parametrize(("time_system", "ahead_s"), [("GLO", 18), ("BDT", 14), ("GAL", 0), ("", 0)])
def test_other_time_systems_become_gps_time(tmp_path, time_system, ahead_s):
    assert seconds_of(read(tmp_path, header(time_system=time_system) + plain(3, 0))) == [ahead_s]


def test_a_glonass_file_keeps_utc_by_default(tmp_path):
    text = header(2, time_system="").replace("DATA    M", "DATA    R") + epoch(2, 0, {" 05": ROW})
    content = read(tmp_path, text)
    assert (seconds_of(content), content.value.satellites) == ([18], ("R05",))


def test_the_header_wins_over_the_name(tmp_path):
    extra = record("These data are synthetic", "COMMENT") + record(
        "  2 R01  1 R02 -4", "GLONASS SLOT / FRQ #"
    )
    found = read(tmp_path, header(marker="bele00BRA", extra=extra) + plain(3, 0), "othr0010.99o").value
    assert (found.station, found.synthetic, found.glonass_channels) == ("BELE", True, {"R01": 1, "R02": -4})


@both_versions
def test_files_joined_end_to_end(tmp_path, version):
    text = header(version) + plain(version, 0) + header(version) + plain(version, 30)
    content = read(tmp_path, text + header(version, marker="ELSE") + plain(version, 60))
    assert seconds_of(content) == [0, 30]
    assert "another station, ELSE" in content.warnings[0]


@both_versions
@pytest.mark.parametrize(
    "damage", ["21000000.000", "2121000000.000", "  21OOOOOO.000", "  21 00000.000", "  2100-000.000"]
)
def test_a_damaged_value_costs_its_record_and_names_its_line(tmp_path, version, damage):
    before = header(version) + plain(version, 0, 30)
    damage = "   " + damage if damage.startswith("2121") else damage
    content = read(
        tmp_path, before + plain(version, 60).replace("  21000000.000", damage) + plain(version, 90)
    )
    assert {key[0] for key in values_of(content.value)} == {0, 30, 90}
    assert content.warnings == (
        f"line {before.count(chr(10)) + 2}: a record with a malformed value is left out",
    )


def test_a_lost_line_in_rinex_2_never_gives_one_satellite_anothers_values(tmp_path):
    text, truth = sample(2)
    lines = text.splitlines(keepends=True)
    for lost in range(header(2).count("\n"), len(lines)):
        content = read(tmp_path, "".join(lines[:lost] + lines[lost + 1 :]))
        assert values_of(content.value).items() < truth.items()
        assert content.warnings


@pytest.mark.parametrize("lost", [4, 6, 7, 9, 12])
def test_a_lost_stretch_in_rinex_3_never_gives_one_epoch_anothers_values(tmp_path, lost):
    text, truth = sample(epochs=8)
    lines = text.splitlines(keepends=True)
    for at in range(header().count("\n") + 10, header().count("\n") + 15):
        assert (
            values_of(read(tmp_path, "".join(lines[:at] + lines[at + lost :])).value).items() < truth.items()
        )


def test_a_damaged_date_costs_its_epoch(tmp_path):
    content = read(tmp_path, header() + plain(3, 0) + plain(3, 30).replace("2021", "2027") + plain(3, 60))
    assert (seconds_of(content), len(content.warnings)) == ([0, 60], 1)


@both_versions
def test_epochs_and_events_that_straddle_blocks(tmp_path, monkeypatch, version):
    text, truth = sample(version, epochs=60)
    mark = epoch(version, 900, {}).split("  0  0")[0]
    text = text.replace(mark, event(version, 4, COMMENT * 30) + mark)
    monkeypatch.setattr("ionodesk.formats.unpack.CHUNK_BYTES", 333)
    monkeypatch.setattr("ionodesk.formats.stream.CHUNK_BYTES", 333)
    content = read(tmp_path, text.replace("\n", "\r\n"))
    assert (values_of(content.value), content.warnings) == (truth, ())


@both_versions
@pytest.mark.parametrize("joint", ["\n\ufeff", "\n\x1a", "\n\x00\x00", ""])
def test_a_joined_header_is_found_off_the_start_of_its_line(tmp_path, version, joint):
    types = TYPES[version][::-1]
    text = (header(version) + plain(version, 0))[:-1] + joint + header(version, types)
    content = read(tmp_path, text + epoch(version, 30, {"G02": ROW[::-1]}))
    assert values_of(content.value) == {
        (second, "G02", name): value
        for second in (0, 30)
        for name, value in zip(TYPES[version], ROW, strict=True)
    }
    assert not content.warnings


@both_versions
def test_a_new_site_ends_the_file_only_if_it_lies_elsewhere(tmp_path, version):
    def occupying(records, flag=3):
        text = header(version) + plain(version, 0) + event(version, flag, records) + plain(version, 30)
        content = read(tmp_path, text)
        return seconds_of(content), content.warnings[0]

    name = record("ELSE", "MARKER NAME")
    place = record("  4027881.3340   316998.8070  4919499.0510", "APPROX POSITION XYZ")
    for records in (name, place):
        seconds, warning = occupying(records)
        assert seconds == [0, 30]
        assert "position does not hold" in warning
    for flag in (3, 4):
        seconds, warning = occupying(name + place, flag)
        assert seconds == [0]
        assert "another station, ELSE" in warning


@both_versions
def test_seconds_with_fewer_decimals(tmp_path, version):
    text = plain(version, 0, 30).replace("  0.0000000", "       .000").replace(" 30.0000000", "     30.000")
    assert seconds_of(read(tmp_path, header(version) + text)) == [0, 30]
