"""Try an installed IonoDesk as a user would, with no Python on its PATH.

python packaging/smoke.py PROGRAM

On Linux run it under `xvfb-run`, with `xdotool` installed: it then visits every workspace in a real window.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WORKSPACES = 8


def check(holds, what):
    print(("ok      " if holds else "FAILED  ") + what, flush=True)
    if not holds:
        sys.exit(1)


def commands(program, folder, environment):
    def answer(*arguments):
        done = subprocess.run(
            [program, *arguments, "--json"],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=900,
        )
        check(
            done.returncode == 0,
            " ".join(arguments)
            + (f"\n{done.stdout[-3000:]}{done.stderr[-3000:]}" if done.returncode else ""),
        )
        return json.loads(done.stdout)

    check(answer("selftest")["passed"], "the reference cases, a Hatanaka file and georinex")
    demo = answer("demo", "--no-window", "--save", "demo.ionodesk")
    check(any(event["status"] == "estimated" for event in demo["events"]), "the demo measures its front")
    check(answer("verify", "demo.ionodesk")["verified"], "the demo verifies")
    check(
        len(answer("survey", "demo-data", "--workers", "2")["days"]) >= 2, "the survey finds the demo's days"
    )
    check(answer("report", "demo.ionodesk", "--pdf", "demo.pdf")["pages"] > 5, "the report has its pages")


def window(program, folder, environment):
    started_s = time.monotonic()
    with subprocess.Popen([program, "demo"], cwd=folder, env=environment) as shown:
        try:
            if sys.platform == "linux":
                visit_workspaces(started_s)
                shown.send_signal(signal.SIGINT)
                check(shown.wait(60) == 0, "the window closes cleanly")
            else:
                time.sleep(30)
                check(shown.poll() is None, "the window stays open")
        finally:
            shown.kill()


def visit_workspaces(started_s):
    def wait_for(title):
        while subprocess.run(
            ["xdotool", "search", "--onlyvisible", "--name", title], capture_output=True
        ).returncode:
            if time.monotonic() - started_s > 120:
                check(False, f"a window named {title}")
            time.sleep(0.05)
        check(True, f"a window named {title} after {time.monotonic() - started_s:.1f} s")

    wait_for("IonoDesk")
    wait_for("Synthetic demo")
    for number in range(1, WORKSPACES + 1):
        subprocess.run(
            [
                "xdotool",
                "search",
                "--onlyvisible",
                "--name",
                "IonoDesk",
                "windowfocus",
                "--sync",
                "key",
                f"ctrl+{number}",
            ],
            check=True,
        )
        time.sleep(3)


def main():
    program = Path(shutil.which(sys.argv[1]) or sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))
        }
        environment |= {
            "PATH": folder,
            "IONODESK_STATE_DIR": folder,
            "IONODESK_CACHE_DIR": str(Path(folder, "cache")),
        }
        commands(program, folder, environment)
        window(program, folder, environment)
        faults = Path(folder, "faults.log")
        check(not faults.exists(), faults.read_text() if faults.exists() else "no fault was logged")


if __name__ == "__main__":
    main()
