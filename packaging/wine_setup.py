"""Wine and a Windows Python in a folder of their own, from nothing. `wine.py` is the command.

Qt's Windows plug-in aborts under Debian 12's Wine 8, so Wine 10 is taken from Debian 13. It is unpacked with
that release's C library and not installed, which leaves the system as it is.
"""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager, suppress
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
RELEASE = "trixie"
UNPACKED = ("wine64", "libwine", "fonts-wine", "libz-mingw-w64", "libc6")
INSTALLED = (
    "binutils", "debian-archive-keyring", "libfontconfig1", "libunwind8", "libx11-6", "libxext6", "patchelf",
)  # fmt: skip
# pip picks dependencies for the system that it runs on, so those of Windows alone must be named.
# Dask is left out, so its tests skip: it waits for ever for the coarse clock ticks of real Windows.
WHEELS = ("colorama", "tzdata", "hypothesis", "pytest", "pytest-qt", "pytest-timeout")
COLOUR_FUNCTIONS = (
    "OpenColorProfileW",
    "WcsCreateIccProfile",
    "GetColorProfileFromHandle",
    "CloseColorProfile",
)
STEP_S = 600


class UnsuitableError(Exception):
    """This machine cannot run Wine in this way. That is no fault of the product."""


def windows_path(path):
    return "Z:" + str(Path(path).absolute()).replace("/", "\\")


def call(*command, **options):
    """The output of a step that must succeed."""
    done = subprocess.run(
        [str(part) for part in command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=STEP_S,
        **options,
    )
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def fetch(*command, **options):
    """A download of Wine or of Python, which some machines' mirrors do not have. It gets two tries."""
    with suppress(SystemExit):
        return call(*command, **options)
    try:
        return call(*command, **options)
    except SystemExit as error:
        raise UnsuitableError(error) from None


def install(*packages):
    """Debian's packages, unless they are there."""
    status = subprocess.run(["dpkg-query", "-Wf", "${db:Status-Status} ", *packages], capture_output=True)
    if status.returncode or set(status.stdout.split()) != {b"installed"}:
        apt = [*["sudo"] * (os.geteuid() != 0), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        call(*apt, "update")
        call(*apt, "-o", "DPkg::Lock::Timeout=300", "install", "-y", "--no-install-recommends", *packages)


class Wine:
    """Everything lies in `home`, and is made again when this file or the pinned versions change."""

    def __init__(self, home):
        self.home = home = home.resolve()
        self.python = home / "python/python.exe"
        self.drive_c = home / "prefix/drive_c"
        self._programs = home / "debian/usr/lib/wine"
        passed = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        passed.pop("TMPDIR", None)  # Debian's build of the server crashes if it is set.
        self.environment = passed | {
            "LC_ALL": "C.UTF-8",  # Gives Wine the code page 1252, and file names in any script.
            "WINEPREFIX": str(home / "prefix"),
            "WINEDEBUG": os.environ.get("WINEDEBUG", "-all"),
            # Microsoft's C runtime; and no debugger, menu entries or downloads of Wine's own.
            "WINEDLLOVERRIDES": "ucrtbase,mscms=n,b;winedbg.exe,winemenubuilder.exe,mscoree,mshtml=",
            "WINEPATH": ";".join(windows_path(home / part) for part in ("python", "python/Library/bin")),
            "PYTHONPYCACHEPREFIX": windows_path(home / "pycache"),
        }

    def command(self, *arguments):
        return [str(part) for part in (self._programs / "wine64", *arguments)]

    def set_up(self):
        recipe = b"".join(path.read_bytes() for path in (Path(__file__), HERE / "constraints.txt"))
        stamp, wanted = self.home / "ready", hashlib.sha256(recipe + repr(_needs()).encode()).digest()
        if not stamp.exists() or stamp.read_bytes() != wanted:
            if platform.machine() != "x86_64" or not all(map(shutil.which, ("apt-get", "micromamba"))):
                raise UnsuitableError("it needs Debian on x86-64, and micromamba")
            install(*INSTALLED)
            stamp.unlink(missing_ok=True)
            for part in ("apt", "debian", "python", "icu", "prefix", "pycache"):
                shutil.rmtree(self.home / part, ignore_errors=True)
            self._unpack_wine()
            self._install_python()
            with self.running():
                self._add_system_libraries()
            stamp.write_bytes(wanted)
        (self.python.parent / "Lib/site-packages/checkout.pth").write_text(windows_path(ROOT), "cp1252")

    @contextmanager
    def running(self):
        """Wine's server and services, which must not inherit a caller's pipes. All of it ends afterwards."""
        quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        server, options = self._programs / "wineserver", {"env": self.environment, **quiet}
        (self.home / "prefix").mkdir(exist_ok=True)
        if subprocess.run([server, "--persistent"], timeout=60, **options).returncode:
            sys.exit(f"Wine's server does not start. Is another command using {self.home}?")
        try:
            subprocess.run(self.command("wineboot"), check=True, timeout=STEP_S, **options)
            yield self
        finally:
            for order in ("--kill", "--wait"):
                with suppress(subprocess.TimeoutExpired):
                    subprocess.run([server, order], timeout=60, **options)
            with suppress(OSError):  # This file names the folder that the server leaves behind.
                name = (self.home / "prefix/wineserver").read_text("ascii")
                (self.home / "prefix/wineserver").unlink()
                if re.fullmatch(r"wine-\w{6}", name):
                    shutil.rmtree(Path("/tmp", name))

    def _unpack_wine(self):
        apt, root = self.home / "apt", self.home / "debian"
        (apt / "lists/partial").mkdir(parents=True)
        keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
        (apt / "sources.list").write_text(f"deb [signed-by={keyring}] {_mirror()} {RELEASE} main\n", "utf-8")
        settings = {
            "Dir::Etc::SourceList": apt / "sources.list", "Dir::Etc::SourceParts": "-",
            "Dir::State::Lists": apt / "lists", "Dir::State::status": os.devnull, "Dir::Cache": apt,
            "Acquire::Retries": 3, "APT::Update::Error-Mode": "any",
        }  # fmt: skip
        private = ["apt-get", *(f"-o{name}={value}" for name, value in settings.items())]
        fetch(*private, "update")
        fetch(*private, "download", *UNPACKED, cwd=apt)
        for package in apt.glob("*.deb"):
            call("dpkg-deb", "--extract", package, root)
        shutil.rmtree(apt)
        libraries = root / "usr/lib/x86_64-linux-gnu"
        for name in ("wine64", "wineserver64"):
            loader = ("--set-interpreter", libraries / "ld-linux-x86-64.so.2")
            call("patchelf", *loader, "--force-rpath", "--set-rpath", libraries, self._programs / name)
        # The rest stands in for the packages' absolute paths and their installation script.
        (self._programs / "wineserver64").replace(self._programs / "wineserver")
        (root / "usr/share/wine/wine").symlink_to(".")
        zlib = bytearray((root / "usr/x86_64-w64-mingw32/lib/zlib1.dll").read_bytes())
        zlib[64:96] = b"Wine builtin DLL".ljust(32, b"\0")
        (libraries / "wine/x86_64-windows/zlib1.dll").write_bytes(zlib)

    def _install_python(self):
        create = ("micromamba", "create", "-qy", "--platform", "win-64", "-c", "conda-forge", "-p")
        unlisted = os.environ | {"MAMBA_REGISTER_ENVS": "false"}
        fetch(*create, self.python.parent, "python=3.11", env=unlisted)
        fetch(*create, self.home / "icu", "--no-deps", "icu", env=unlisted)
        call(
            *(sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"),
            *(
                "--platform",
                "win_amd64",
                "--python-version",
                "3.11",
                "--constraint",
                HERE / "constraints.txt",
            ),
            *("--target", self.python.parent / "Lib/site-packages", *_needs(), *WHEELS),
        )

    def _add_system_libraries(self):
        """Three that are part of Windows 10: a whole C runtime, and two that Qt calls."""
        system, icu = self.drive_c / "windows/system32", self.home / "icu/Library/bin"
        (system / "ucrtbase.dll").unlink()
        shutil.copy(self.python.with_name("ucrtbase.dll"), system)
        (library,) = icu.glob("icuuc[0-9]*.dll")
        version = library.stem.removeprefix("icuuc")
        for name in ("icuuc", "icudt"):
            shutil.copy(icu / f"{name}{version}.dll", system)
        # Windows' build has no version in its functions' names, so a library that forwards them is made.
        names = sorted(
            set(re.findall(rf"\] +(\w+)_{version}$", call("objdump", "-p", library), re.MULTILINE))
        )
        self._forward("icuuc", {name: f"{library.stem}.{name}_{version}" for name in names})
        # Wine aborts in one of these, and Qt then finds no screen. Here each returns 0: "no colour profile".
        self._forward("mscms", dict.fromkeys(COLOUR_FUNCTIONS, "kernel32.IsDebuggerPresent"))

    def _forward(self, library, targets):
        definition, made = self.home / f"{library}.def", self.drive_c / f"windows/system32/{library}.dll"
        forwards = "".join(f"{name} = {target}\n" for name, target in targets.items())
        definition.write_text(f"LIBRARY {library}.dll\nEXPORTS\n{forwards}", "ascii")
        made.unlink(missing_ok=True)
        call("ld", "-m", "i386pep", "--shared", "-e", "0", "-o", made, definition)


def _needs():
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def _mirror():
    """The one that this machine already uses."""
    query = ("apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian")
    if not (found := os.environ.get("DEBIAN_MIRROR", "").split() or call(*query).split()):
        raise UnsuitableError(
            "apt knows no Debian mirror: run `apt-get update`, or name one in DEBIAN_MIRROR"
        )
    return found[0]
