"""Try an installed IonoDesk as a user would, with no Python on its PATH.

python packaging/smoke.py PROGRAM

On Linux run it under `xvfb-run`, with `xdotool` installed. There and on Windows it visits every workspace
in a real window.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

WORKSPACES = 9


def check(holds, what):
    line = ("ok      " if holds else "FAILED  ") + what
    print(line.encode("ascii", "backslashreplace").decode(), flush=True)
    if not holds:
        sys.exit(1)


def commands(program, folder, environment, briefly):
    def answer(*arguments):
        return json.loads(printed(*arguments, "--json"))

    def printed(*arguments):
        done = subprocess.run(
            [program, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )
        check(
            done.returncode == 0,
            " ".join(arguments)
            + (f"\n{done.stdout[-3000:]}{done.stderr[-3000:]}" if done.returncode else ""),
        )
        return done.stdout

    check(answer("selftest")["passed"], "the reference cases, a Hatanaka file and georinex")
    if briefly:
        return
    check(
        "σ" in printed("screen", "--lat", "53", "--lon", "9", "--threat", "conus", "--hours", "1"),
        "a pipe gets UTF-8",
    )
    demo = answer("demo", "--no-window", "--save", "demo.ionodesk")
    check(any(event["status"] == "estimated" for event in demo["events"]), "the demo measures its front")
    check(answer("verify", "demo.ionodesk")["verified"], "the demo verifies")
    check(
        len(answer("survey", "demo-data", "--workers", "2")["days"]) >= 2, "the survey finds the demo's days"
    )
    report = answer("report", "demo.ionodesk", "--pdf", "demo.pdf", "--docx", "demo.docx")
    check(report["pages"] > 5, "the report has its pages")
    with zipfile.ZipFile(Path(folder, "demo.docx")) as word:
        check(b"Synthetic demo" in word.read("word/document.xml"), "the Word report has its title")


class LinuxDesktop:
    SEARCH = ("xdotool", "search", "--onlyvisible", "--name")

    def find(self, process, title):
        return subprocess.run([*self.SEARCH, title], capture_output=True).returncode == 0

    def press_control_and(self, process, digit):
        subprocess.run(
            [*self.SEARCH, "IonoDesk", "windowfocus", "--sync", "key", f"ctrl+{digit}"], check=True
        )

    def close(self, process):
        process.send_signal(signal.SIGINT)


def window(program, folder, environment):
    desktop = LinuxDesktop() if sys.platform == "linux" else None
    if sys.platform == "win32":
        import smoke_windows as desktop

        program = program.with_name("ionodesk-window.exe")
    with subprocess.Popen([program, "demo"], cwd=folder, env=environment) as shown:
        try:
            if desktop:
                visit_workspaces(desktop, shown)
                desktop.close(shown)
                check(shown.wait(60) == 0, "the window closes cleanly")
            else:
                time.sleep(30)
                check(shown.poll() is None, "the window stays open")
        finally:
            shown.kill()


def visit_workspaces(desktop, shown):
    started_s = time.monotonic()
    for title in ("IonoDesk", "Synthetic demo"):
        while not desktop.find(shown, title):
            if time.monotonic() - started_s > 300 or shown.poll() is not None:
                check(False, f"a window named {title}")
            time.sleep(0.05)
        check(True, f"a window named {title} after {time.monotonic() - started_s:.1f} s")
    for number in range(1, WORKSPACES + 1):
        desktop.press_control_and(shown, str(number))
        time.sleep(3)


def bare(folder):
    """An environment with no Python, which keeps the program's own files in this folder."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))}
    places = dict.fromkeys(("PATH", "TEMP", "TMP", "IONODESK_STATE_DIR"), str(folder))
    return kept | places | {"IONODESK_CACHE_DIR": str(Path(folder, "cache"))}


def try_program(program, *, briefly=False):
    # The folder's name is outside any one code page, as a user's may be.
    with tempfile.TemporaryDirectory(prefix="Søren σ ", ignore_cleanup_errors=True) as folder:
        commands(program, folder, bare(folder), briefly)
        if not briefly:
            window(program, folder, bare(folder))
        faults = Path(folder, "faults.log")
        check(not faults.exists(), faults.read_text("utf-8") if faults.exists() else "no fault was logged")


if __name__ == "__main__":
    try_program(Path(shutil.which(sys.argv[1]) or sys.argv[1]).absolute())
