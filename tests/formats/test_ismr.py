import gzip

import numpy as np
import pytest

from ionodesk.formats.ismr import station_of_log
from ionodesk.gnss.time import to_iso
from tests.formats.ismr_samples import ismr_row, ismr_text
from tests.formats.rinex_samples import read


@pytest.mark.parametrize(("columns", "version"), [(62, "Septentrio"), (28, "NovAtel")])
def test_s4_is_corrected_for_noise_and_satellites_get_their_names(tmp_path, columns, version):
    rows = [(5, 0.5, 0.3), (38, 0.02, 0.05), (71, "nan", "nan"), (120, 0.4, "nan")]
    text = "".join(ismr_row(259_260, n, total=t, correction=c, columns=columns) for n, t, c in rows)
    content = read(tmp_path, gzip.compress(text.encode()))
    assert (content.kind, content.version, content.warnings) == ("ismr", version, ())
    assert content.value.satellites == ["E01", "G05", "R01", "S20"]
    assert to_iso(content.value.time_s[0]) == "2024-01-10T00:01:00"
    np.testing.assert_allclose(content.value.s4, [0.4, 0.0, np.nan, 0.4])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (ismr_row()[:70] + "\n", "62 columns"),
        (ismr_row(total="0.5x"), "text where a number belongs"),
        (ismr_row(total=-0.2), "S4 does not lie"),
        (ismr_row(week=248), "no time since 1999"),
        (ismr_row(second=700_000), "no time since 1999"),
        (ismr_row(satellite=111), "satellite number"),
        (ismr_row(elevation=145), "elevation"),
        (ismr_row(), "repeats"),
    ],
)
def test_a_damaged_row_is_left_out_with_its_line_and_cause(tmp_path, row, cause):
    content = read(tmp_path, ismr_text(3) + row)
    assert len(content.value.s4) == 4
    (warning,) = content.warnings
    assert warning.startswith("line 5")
    assert cause in warning


def test_a_file_with_no_sound_row_says_why(tmp_path):
    assert "no time since 1999" in read(tmp_path, ismr_text(week=248)).error.cause


def test_a_spreadsheet_may_have_saved_it(tmp_path):
    text = ismr_text().replace(",", ";").replace(".", ",").replace("nan", "").replace("\n", "\r\n")
    np.testing.assert_allclose(read(tmp_path, text.encode("utf-16")).value.s4, 0.4)


def test_the_station_is_the_longest_name_that_begins_the_files():
    assert station_of_log("C:\\logs\\bele2010a.24_.ismr.gz", ["BELE", "BELE2", "LOGS"]) == "BELE2"
    assert station_of_log("BELE/fort010a.24_.ismr", ["BELE"]) is None
