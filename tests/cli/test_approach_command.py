import subprocess
import sys

import pytest

from ionodesk.approach.detection_file import write_detection_table
from ionodesk.monitors.design import MonitorSettings
from ionodesk.monitors.noise import NoiseSettings
from ionodesk.monitors.response import synthetic_response

BASELINE = ("approach", "--slope", 316, "--width", 19, "--speed", 110)
SLOW = ("approach", "--slope", 150, "--width", 15, "--speed", 100, "--monitors", "ground", "--json")


@pytest.mark.parametrize(
    ("more", "error_m"),
    [
        ((), 5.00),
        (("--distance", 100), 7.07),
        (("--direction", 90), 0),
        (("--direction", -360, "--heading", 33), 5.00),
    ],
)
def test_the_baseline_front(cli, more, error_m):
    assert cli(*BASELINE, *more, "--json").json["worst_error_m"] == pytest.approx(error_m, abs=0.006)


def test_monitors_rest_on_the_stand_in_and_say_so(cli):
    done = cli(*SLOW)
    assert done.json["worst_error_m"] == pytest.approx(2.13, abs=0.006)
    assert "stand-in" in done.err


def test_a_sweep_covers_a_model_from_a_name(cli):
    found = cli("approach", "--sweep", "--direction", 0, "--monitors", "ground", "--json").json
    by_speed = {row["speed_m_s"]: row["error_m"] for row in found["cases"]["none"]["by_speed"]}
    assert (found["threat"], by_speed[100], by_speed[200]) == (
        "laas-2003",
        pytest.approx(7.12, abs=0.01),
        pytest.approx(5.37, abs=0.01),
    )
    assert found["worst_error_m"] == found["cases"]["ground"]["worst_error_m"]
    text = cli("approach", "--sweep", "--threat", "apac", "--direction", 0)
    assert "Worst fronts of apac" in text.out
    assert "40 m/s" in text.err


@pytest.mark.parametrize(
    "content",
    [
        b"rate_m_s,ground_s\n0.005,never\n0.01,200\n0.02,50\n0.02,5\n",
        "Our monitor\r\nRate (m/s);Ground (s);Air (s)\r\n0,02;5;\r\n0,02;50;\r\n0,01;200;\r\n".encode(
            "utf-16"
        ),
        b"rate_mm_s\tground_s\n10\t200\n20\t50\n20\t5\n",
    ],
)
def test_a_table_that_repeats_the_stand_in_gives_its_result(cli, tmp_path, content):
    (tmp_path / "times.csv").write_bytes(content)
    found = cli(*SLOW, "--detection", tmp_path / "times.csv").json
    assert (found["detection"], found["worst_error_m"]) == (
        "table",
        pytest.approx(cli(*SLOW).json["worst_error_m"]),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rate_m_s,ground_s\n0.01,-4\n", "line 2"),
        ("rate_m_s,ground_s\n,4\n", "no rate"),
        ("rate_m_s,ground_s\n", "0 rows"),
        ("rate,ground_s\n10,4\n", "head it rate_m_s, with its values in that unit"),
        ("rate_m_s,time\n1,4\n", "no column ground_s"),
        ("rate_m_s,ground_s\n0.01,soon\n", "not a number"),
    ],
)
def test_a_bad_table_is_named_with_the_cause(cli, tmp_path, text, cause):
    (tmp_path / "times.csv").write_text(text)
    done = cli(*SLOW, "--detection", tmp_path / "times.csv")
    assert (done.status, done.out) == (1, "")
    assert "times.csv" in done.err
    assert cause in done.err


@pytest.mark.parametrize(
    "arguments",
    [
        ("approach",),
        BASELINE[:5],
        (*BASELINE, "--sweep"),
        (*BASELINE, "--width", 0),
        (*BASELINE, "--speed", -1),
        (*BASELINE, "--slope", "nan"),
        (*BASELINE, "--direction", "inf"),
        (*BASELINE, "--lat", 10),
        (*BASELINE, "--position", "--lat", 10),
        ("approach", "--sweep", "--threat", "nowhere"),
    ],
)
def test_wrong_usage(cli, arguments):
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "")


def test_times_derived_from_real_noise_can_be_saved_and_used_again(cli, data, tmp_path):
    derived = cli(
        *SLOW, "--noise", data / "real/upc-1hz-pair-2010-077", "--save-detection", tmp_path / "t.csv"
    )
    assert "Gaussian extrapolation" in derived.err
    assert derived.json["worst_error_m"] < derived.json["cases"]["none"]["worst_error_m"]
    assert cli(*SLOW, "--detection", tmp_path / "t.csv").json["cases"] == derived.json["cases"]


def test_washington_on_6_april_2000(cli, data):
    # Luo has about 20 m for the worst front of Table 2; docs/approach-method.md accounts for the rest.
    front = ("approach", "--slope", 400, "--width", 25, "--speed", 100, "--position", "--json")
    found = cli(*front, "--almanac", data / "almanacs/almyuma32.dat", "--start", "2000-04-06T00:00").json
    worst = found["position"]["none"]
    assert found["worst_vertical_error_m"] == pytest.approx(20, rel=0.25)
    assert worst["vertical_error_m"] == pytest.approx(
        7.12 * abs(worst["s_vert"]) * worst["slope_mm_km"] / 400, rel=0.01
    )
    assert worst["time"].startswith("2000-04-06")


def test_the_command_loads_no_qt():
    script = "import sys, ionodesk.cli.main as m; m.run(sys.argv[1:]); assert 'PySide6' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, *map(str, BASELINE)], check=True, capture_output=True)


def test_times_from_synthetic_noise_keep_their_mark_through_a_file(cli, tmp_path):
    write_detection_table(
        tmp_path / "t.csv", synthetic_response(NoiseSettings(), MonitorSettings(trials=20), 100).rows()
    )
    assert cli(*SLOW, "--detection", tmp_path / "t.csv").json["synthetic"]
    assert "synthetic" in cli(*BASELINE, "--detection", tmp_path / "t.csv").out
    assert not cli(*SLOW).json["synthetic"]


def test_the_position_domain_warns_of_an_old_almanac(cli, data):
    sky = ("--almanac", data / "almanacs/current.alm", "--start", "2018-01-01", "--hours", 1)
    assert "days from its date" in cli(*BASELINE, "--position", *sky).err
