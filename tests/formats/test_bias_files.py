"""Bias-SINEX, CODE DCB and IONEX, against the numbers printed in the files."""

import pytest

from ionodesk.formats.biases import CodeBiases
from ionodesk.formats.files import read_file
from ionodesk.gnss.signals import L1_M_PER_TECU
from ionodesk.gnss.time import from_iso
from tests.formats.rinex_samples import read


def value(path):
    (content,) = read_file(path)
    assert content.warnings == ()
    return content.value


def test_bias_sinex(data):
    cas, gfz = (
        value(data / f"real/belem-2024-010/{name}0OPSRAP_20240100000_01D_01D_DCB.BIA.gz")
        for name in ("CAS", "GFZ")
    )
    noon_s = from_iso("2024-01-10T12:00")
    assert cas.difference_ns("G01", "C1C", "C1W", noon_s) == -0.903
    assert cas.difference_ns("G01", "P1", "C1", noon_s) == 0.903
    assert cas.difference_ns("BELE00BRA", "C1C", "C2X", noon_s) == pytest.approx(0.019 + 0.996, abs=0.5)
    assert gfz.difference_ns("DGAR", "C1C", "C5Q", noon_s, "E") == pytest.approx(12.264082592192)
    assert cas.difference_ns("G01", "C1C", "C1W", noon_s + 86_400) is None
    assert CodeBiases.merged([cas, gfz]).entries == CodeBiases.merged([gfz, cas, gfz]).entries


def test_absolute_biases_give_differences(tmp_path):
    span = "2024:010:00000 0000:000:00000"
    lines = [
        f" OSB  G063 G01           {code}       {span} {unit}   {ns:21.4f}"
        for code, unit, ns in (("C1C", "ns", 10.5), ("C2W", "ns", 17.0), ("L1C", "cyc", 0.2))
    ]
    content = read(
        tmp_path, "\n".join(["%=BIA 1.00 COD", "+BIAS/SOLUTION", *lines, "-BIAS/SOLUTION", "%=ENDBIA"])
    )
    assert content.value.difference_ns("G01", "C1C", "C2W", from_iso("2025-01-01")) == -6.5


def test_dcb_files_chain_from_c1_to_p2(data):
    both = CodeBiases.merged(
        value(data / "real/hawaii-2012-302" / name) for name in ("P1P21210.DCB", "P1C11210.DCB")
    )
    assert both.difference_ns("G01", "C1", "P2", from_iso("2012-10-28")) == pytest.approx(0.374 - 10.647)
    assert both.difference_ns("R24", "P1", "P2", from_iso("2012-10-28")) == 4.429
    assert both.difference_ns("G01", "P1", "P2", from_iso("2012-11-01")) is None


def test_ionex_biases_and_maps(data):
    path, start_s = data / "real/herstmonceux-2018-001/igsg0010.18i", from_iso("2018-01-01")
    ionex = value(path)
    assert ionex.difference_ns("G01", "P1", "P2", start_s) == -7.833
    assert ionex.difference_ns("HERS", "P1", "P2", start_s) == pytest.approx(5.07, abs=0.005)
    row = path.read_text().split("    50.0-180.0")[1].split("\n")[1].split()
    assert ionex.vertical_delay_m(start_s, 50.0, 185.0) == pytest.approx(int(row[1]) / 10 * L1_M_PER_TECU)


def test_joined_dcb_files_keep_their_own_months(data, tmp_path):
    paths = data / "real/hawaii-2012-302/P1P21210.DCB", data / "real/herstmonceux-2018-001/P1P21801.DCB"
    (joined := tmp_path / "all").write_bytes(b"".join(path.read_bytes() for path in paths))
    for path, time_s in zip(paths, map(from_iso, ("2012-10-28", "2018-01-01")), strict=True):
        asked = ("G01", "P1", "P2", time_s)
        assert value(joined).difference_ns(*asked) == value(path).difference_ns(*asked)
