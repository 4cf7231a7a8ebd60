from datetime import date

import pytest

from ionodesk.errors import FileError
from ionodesk.formats.files import read_file
from ionodesk.formats.indices import parse_indices

DAY = date(2001, 2, 3)
KP, AP = (",".join(f"{index}{slot}" for slot in range(1, 9)) for index in ("KP", "AP"))
TABLE = (
    f"DATE,BSRN,ND,{KP},KP_SUM,{AP},AP_AVG,CP,F10.7_DATA_TYPE\n"
    f"2001-02-03,2287,1,{'10,' * 7}47,117,{'4,' * 7}39,8,0.4,OBS\n"
    f"2001-02-04,2287,2,{'10,' * 7}47,117,{'4,' * 7}39,8,0.4,PRD\n"
)


def read(path):
    (content,) = read_file(path)
    return content.value


def test_the_great_storms_have_their_published_indices(data):
    cssi = read(next((data / "indices").glob("SpaceWeather*")))
    assert cssi.max_kp[date(2003, 10, 29)] == 9
    assert round(cssi.ap[date(2003, 10, 29)]) == 204
    assert cssi.flux_sfu[date(1957, 10, 1)] == 269.3  # As observed; the adjusted value is 268.0.
    assert len(cssi.flux_sfu) == len(cssi.ap)
    assert max(cssi.ap) == date(2020, 2, 22)  # The forecasts after it are left out.
    assert read(data / "indices" / "kp_fixture.txt").max_kp[date(2024, 5, 11)] == 9
    assert read(data / "indices" / "dst_202405.txt").min_dst_nt[date(2024, 5, 11)] < -400


@pytest.mark.parametrize(
    "text",
    [
        "BEGIN OBSERVED\n2001 02 03 2287  1" + " 10" * 7 + " 47 117" + "   4" * 7 + "  39   8 0.4 2 100\n",
        TABLE,
        TABLE.replace(",", ";").replace("0.4", "0,4").replace("-", "/"),
        "".join('"' + '","'.join(line.split(",")[::-1]) + '"\n' for line in TABLE.splitlines()),
        "2001 02 03 25235 25235.5 2287  1" + "  1.000" * 7 + "  4.667" + "    4" * 7 + "   39     8 100\n",
        "".join(
            f"2001 02 03 {3 * n:04.1f} {3 * n + 1.5:05.2f} 25235.00000 25235.06250 {kp_ap} 1\n"
            for n, kp_ap in enumerate(["1.000 4"] * 7 + ["4.667 39"])
        ),
    ],
    ids=["cssi", "cssi-csv", "semicolons", "reordered", "gfz-days", "gfz-hours"],
)
def test_each_format_gives_the_same_day(text):
    found = parse_indices(text, "made")
    assert (found.max_kp, found.ap) == ({DAY: pytest.approx(14 / 3)}, {DAY: 67 / 8})


def test_dst_with_a_base_a_missing_hour_and_a_cut_line():
    hours = " -10" * 23 + "-123 -15"
    lines = [
        "DST0102*03  X220  -1" + hours,
        "DST0102*04  X220   09999" + hours[4:],
        "DST0102*05  X220   0 -10",
    ]
    found = parse_indices("\r\n".join(lines), "made")
    assert found.min_dst_nt == {DAY: -223}
    assert "line 3" in found.warnings[0]
    with pytest.raises(FileError, match="no whole observed day"):
        parse_indices(lines[2], "made")


def test_a_date_with_two_readings_is_refused():
    with pytest.raises(FileError, match=r"'02/03/2001' is not a time like .* two readings"):
        parse_indices(TABLE.replace("2001-02-03", "02/03/2001"), "made")


def test_a_day_with_two_values_takes_the_more_disturbed_and_says_so():
    days = [f"DST0102*03  X220   0{value:4d}{'   0' * 24}\n" for value in (-80, -20)]
    for lines in (days, days[::-1]):
        found = parse_indices("".join(lines), "made")
        assert found.min_dst_nt == {DAY: -80}
        assert "two values on 1 day" in found.warnings[0]
    assert not parse_indices(days[0] * 2, "made").warnings


@pytest.mark.parametrize(
    ("flux", "expected"), [("163.5", {DAY: 163.5}), ("-1.0", {}), ("", {}), ("none", {})]
)
def test_the_solar_flux_is_read_where_a_day_has_one(flux, expected):
    table = TABLE.replace("CP,", "F10.7_OBS,").replace("0.4", flux)
    gfz = "2001 02 03 25235 25235.5 2287  1" + "  1.000" * 8 + "    4" * 8 + f"  4 100 {flux} 158.9 2\n"
    for text in (table, table.replace(",", ";").replace("163.5", "163,5"), gfz):
        indices = parse_indices(text, "made")
        assert indices.flux_sfu == expected
        assert DAY in indices.max_kp


@pytest.mark.parametrize(("digits", "year"), [("03", 2003), ("89", 1989), ("57", 1957), ("56", 2056)])
def test_a_blank_century_is_one_in_which_dst_exists(digits, year):
    line = f"DST{digits}10*30       000-353{'-100' * 24}"
    indices = parse_indices(line, "made")
    assert indices.min_dst_nt == {date(year, 10, 30): -353}
    assert not indices.unmatched([DAY, date(year, 10, 30)]) and "Dst from" in indices.unmatched([DAY])[0]


HALF_HOURS = "".join(
    f"2001 02 03 {n / 2:04.1f} {n / 2 + 0.25:05.2f} 25235.00000 25235.01042  4.667   39 0\n"
    for n in range(48)
)


@pytest.mark.parametrize(
    "text",
    [
        HALF_HOURS,
        "#YYY MM DD hh.h hh._m        days      days_m   Hp30 ap30 D\n" + HALF_HOURS[:67],
        f"AE 0102*03  X220   0{' 100' * 25}",
    ],
    ids=["Hp30", "Hp30 by its heading", "AE"],
)
def test_another_index_in_a_like_layout_is_refused(text, tmp_path):
    (path := tmp_path / "kp.txt").write_text(text, "utf-8")
    assert "another" in str(read_file(path)[0].error)


def test_a_flux_in_another_spelling_is_read_or_named():
    table = TABLE.replace("CP,", "F10.7_OBS,")
    assert parse_indices(table.replace("0.4", "1.635E+02"), "made").flux_sfu == {DAY: 163.5}
    assert "no number" in parse_indices(table.replace("0.4", "#DIV/0!"), "made").warnings[0]
