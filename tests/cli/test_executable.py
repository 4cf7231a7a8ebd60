"""What holds for every command, and the demo and the self-test."""

import os
import re
import subprocess
import sys

import pytest

from ionodesk.cli import display
from ionodesk.errors import IonoDeskError
from ionodesk.simulation.demo_network import FRONT


def test_the_demo_measures_its_planted_front_and_screens_its_airport(cli):
    found = cli("demo", "--no-window", "--json").json
    overhead = max(found["events"], key=lambda event: event["elevation_deg"])
    assert overhead["speed_m_s"] == pytest.approx(FRONT.speed_m_s, rel=0.03)
    assert overhead["direction_deg"] == pytest.approx(FRONT.direction_deg, abs=3)
    assert overhead["slope_mm_km"] == pytest.approx(FRONT.slope_mm_km, rel=0.08)
    assert {event["status"] for event in found["events"]} == {"estimated"}
    assert {episode["satellite"] for episode in found["episodes"]} == {
        e["satellite"] for e in found["events"]
    }
    assert len(found["screening"]["epochs"]) == 1440 and found["screening"]["meets_target"]
    assert found["synthetic"]


def test_the_self_test_passes_and_fails_on_a_wrong_engine(cli, monkeypatch):
    assert cli("selftest", "--json").json["passed"]
    monkeypatch.setattr("ionodesk.study.selftest.r_irreg", lambda *_: 2.5)
    monkeypatch.setattr("ionodesk.study.selftest.demo_study", None)
    done = cli("selftest")
    assert (done.status, done.out.count("FAILED")) == (1, 3)


def test_commands_that_draw_nothing_do_not_import_qt_or_connect_anywhere():
    script = """
import sys
def watch(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo", "socket.sendto"), event
sys.addaudithook(watch)
from ionodesk.cli.main import run
assert run(["--help"]) == run(["demo", "--json"]) == 0
assert not {"PySide6", "pyqtgraph", "georinex", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("arguments", [[], ["demo"]])
def test_with_no_display_the_program_says_so_and_points_to_the_commands(arguments):
    bare = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "QT_" not in name}
    done = subprocess.run(
        [sys.executable, "-m", "ionodesk", *arguments], env=bare, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert re.fullmatch("Error: There is no display.*ionodesk --help.*\n", done.stderr)


@pytest.mark.skipif(sys.platform != "linux", reason="Qt's system libraries are Linux's concern")
def test_a_missing_system_library_gives_the_install_line(monkeypatch):
    def absent(path):
        raise OSError("libEGL.so.1: cannot open shared object file")

    monkeypatch.setattr(display.ctypes, "CDLL", absent)
    with pytest.raises(IonoDeskError, match=r"(?s)libEGL.*apt-get install .*libxcb-cursor0"):
        display.require_drawing()


def test_wrong_usage_exits_with_2(cli):
    assert [cli(*words).status for words in (["no-such-thing"], ["verify"], ["info", "no-such-file"])] == [
        2,
        2,
        2,
    ]
