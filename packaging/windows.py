"""The Windows installer and zip: making them, and trying them as a user would."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import winreg
from pathlib import Path

import smoke
from smoke import check

HERE = Path(__file__).resolve().parent
UNINSTALL_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\IonoDesk"
OPEN_KEY = r"Software\Classes\IonoDesk.Study\shell\open\command"


def makensis():
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    return (
        shutil.which("makensis") or shutil.which("makensis", path=usual) or sys.exit("Install NSIS 3 first.")
    )


def pack(folder, version, icon, stem):
    shutil.make_archive(stem, "zip", folder.parent, folder.name)
    values = {"VERSION": version, "SOURCE": folder, "ICON": icon, "OUTPUT": f"{stem}-setup.exe"}
    definitions = (f"-D{name}={value}" for name, value in values.items())
    subprocess.run([makensis(), "-V2", *definitions, HERE / "installer.nsi"], check=True)


def try_out(stem):
    """Install silently, run the smoke test, install again over that, and uninstall. Then try the zip."""
    if registered(UNINSTALL_KEY, "InstallLocation"):
        sys.exit(
            "IonoDesk is installed for this user. Uninstall it first: the trial would replace its entries."
        )
    shortcut = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/IonoDesk.lnk")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "Programs of Søren", "IonoDesk")
        # NSIS takes the rest of the line as the folder, so it must not be quoted.
        install = f'"{stem}-setup.exe" /S /D={folder}'
        check(status_of(install) == 0, "the installer runs silently")
        try:
            check(shortcut.exists(), "the Start menu has its entry")
            check(str(folder / "ionodesk-window.exe") in registered(OPEN_KEY), "studies open in the window")
            smoke.try_program(folder / "ionodesk.exe")
            (folder / "mine.ionodesk").touch()
            with subprocess.Popen([folder / "ionodesk-window.exe"], env=smoke.bare(scratch)) as shown:
                try:
                    time.sleep(3)
                    check(status_of(install) == 2, "the installer refuses to replace a running program")
                finally:
                    shown.kill()
            check(status_of(install) == 0, "the installer replaces an installation")
        finally:
            status = status_of(f'"{folder / "uninstall.exe"}" /S _?={folder}')
        # Run in place, so that it can be waited for, the uninstaller cannot delete itself.
        left = sorted(path.name for path in folder.iterdir() if path.name != "uninstall.exe")
        check(status == 0 and left == ["mine.ionodesk"], f"uninstalling leaves only the user's file: {left}")
        entries = registered(UNINSTALL_KEY, "InstallLocation") or registered(OPEN_KEY) or shortcut.exists()
        check(not entries, "uninstalling leaves no entry in the registry or the Start menu")
        shutil.unpack_archive(f"{stem}.zip", scratch)
        smoke.try_program(Path(scratch, "ionodesk", "ionodesk.exe"), briefly=True)


def status_of(line):
    return subprocess.run(line, timeout=900).returncode


def registered(key, name=""):
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except FileNotFoundError:
        return ""
