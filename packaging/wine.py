"""Run IonoDesk's Windows build on Debian, under Wine. Wine is not Windows: see docs/installing.md.

    python packaging/wine.py check               a short trial, compared with this system's results
    python packaging/wine.py test [ARGUMENT...]  pytest
    python packaging/wine.py installer           `build.py --try`, with the Windows Python
    python packaging/wine.py python ARGUMENT...  anything else, such as `-m ionodesk demo`

The first run sets up Wine and a Windows Python in `build/wine`, or in the folder that IONODESK_WINE names.
Use a Python in which IonoDesk is installed. The exit status is 77 on a machine that cannot run Wine.
"""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from smoke import check
from wine_setup import HERE, ROOT, STEP_S, UnsuitableError, Wine, install, windows_path

from ionodesk.study.verification import _differences


class System:
    """Runs IonoDesk's commands in a folder, on Windows or here."""

    def __init__(self, name, python, environment, folder):
        self.name, self._python, self._environment, self._folder = name, python, environment, folder
        self.took_s = 0.0

    def run(self, *arguments):
        own = {"IONODESK_CACHE_DIR": f"{self.name}-cache", "IONODESK_STATE_DIR": f"{self.name}-state"}
        shutil.rmtree(self._folder / own["IONODESK_CACHE_DIR"], ignore_errors=True)
        started_s = time.monotonic()
        # Not pipes: a process of Wine's that outlives the command would hold them open.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            status = subprocess.run(
                [*self._python, "-m", "ionodesk", *arguments],
                cwd=self._folder,
                env=self._environment | own,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                timeout=STEP_S,
            ).returncode
            self.took_s = time.monotonic() - started_s
            out.seek(0), errors.seek(0)
            printed, complaints = out.read().decode(), errors.read().decode(errors="replace")
        detail = f"\n{printed[-3000:]}{complaints[-3000:]}" if status else ""
        check(status == 0, f"{self.name}: {' '.join(arguments)} ({self.took_s:.1f} s){detail}")
        return printed

    def answer(self, *arguments):
        return json.loads(self.run(*arguments, "--json"))


def short_check(wine, arguments):
    with tempfile.TemporaryDirectory(prefix="Søren's σ ", dir=wine.home) as name:
        folder = Path(name)
        windows = System("Windows", wine.command(wine.python), wine.environment, folder)
        linux = System("Linux", [sys.executable], dict(os.environ), folder)
        check(windows.answer("selftest")["passed"], "the self-test")
        for saver, verifier in ((windows, linux), (linux, windows)):
            saver.run("demo", "--no-window", "--save", f"{saver.name}.ionodesk")
            found = verifier.answer("verify", f"{saver.name}.ionodesk")
            check(found["verified"], f"a study saved on {saver.name} verifies on {verifier.name}")
        days = [
            system.answer("survey", "Linux-data", "--workers", "2")["days"] for system in (linux, windows)
        ]
        agree(*days, "a survey on two workers")
        hatanaka_day(linux, windows, folder)
    return 0


def hatanaka_day(linux, windows, folder):
    day = Path(os.environ.get("IONODESK_TEST_DATA", ROOT.parent / "shared/data"), "real/esbjerg-2020-177")
    if not day.is_dir() and not os.environ.get("IONODESK_REQUIRE_TEST_DATA"):
        print(f"skipped the Hatanaka day: there is no {day}")
        return
    shutil.copytree(day, folder / "day", copy_function=shutil.copyfile)
    (folder / "day").chmod(0o755)
    tables = []
    for system, path in ((linux, "day"), (windows, r"day\*")):
        system.run("delays", path, "--csv", "delays.csv")
        with (folder / "delays.csv").open(encoding="utf-8", newline="") as file:
            tables.append(list(csv.DictReader(file)))
    # The file's numbers are rounded, so a last digit may differ.
    unequal = [
        (name, ours[name], theirs[name])
        for ours, theirs in zip(*tables, strict=True)
        for name in ours
        if ours[name] != theirs[name] and not abs(float(ours[name]) - float(theirs[name])) < 0.0011
    ]
    check(
        tables[0] and not unequal, f"a Hatanaka day gives the same {len(tables[0])} rows {unequal[:5] or ''}"
    )


def agree(ours, theirs, what):
    differences = list(_differences("", ours, theirs, is_earlier=False))
    check(ours and not differences, " ".join([f"{what} gives the same figures", *differences[:5]]))


def python(wine, arguments, **variables):
    return subprocess.run(wine.command(wine.python, *arguments), env=wine.environment | variables).returncode


def test(wine, arguments):
    os.chdir(ROOT)
    return python(wine, ["-m", "pytest", "-p", "no:cacheprovider", *arguments])


def installer(wine, arguments):
    for part in ("frozen", "work"):  # A Linux build leaves links here, and Wine would delete their targets.
        shutil.rmtree(ROOT / "build" / part, ignore_errors=True)
    tools = wine.home / "tools"
    tools.mkdir(exist_ok=True)
    (tools / "makensis.cmd").write_text(f'@python "{windows_path(HERE / "wine_makensis.py")}" %*', "utf-8")
    path = f"{wine.environment['WINEPATH']};{windows_path(tools)}"
    return python(wine, [windows_path(HERE / "build.py"), "--try", *arguments], WINEPATH=path)


@contextmanager
def display(wine, needed):
    """A virtual one, if a window must open and there is none."""
    if not needed or "DISPLAY" in os.environ:
        yield
        return
    install("xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            wine.environment["DISPLAY"] = f":{int(server.stdout.readline())}"
            yield
        finally:
            server.terminate()


def main():
    actions = {"check": short_check, "test": test, "installer": installer, "python": python}
    if (action := actions.get("".join(sys.argv[1:2]))) is None:
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that Wine is stopped then too.
    wine = Wine(Path(os.environ.get("IONODESK_WINE", ROOT / "build/wine")))
    try:
        wine.set_up()
    except UnsuitableError as error:
        print(f"Wine cannot be set up here: {error}.", file=sys.stderr)
        return 77
    if action is installer:
        install("nsis")
    with display(wine, action is installer), wine.running():
        return action(wine, sys.argv[2:])


if __name__ == "__main__":
    sys.exit(main())
