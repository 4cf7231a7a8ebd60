"""Making sure that Qt can start. Left to itself, it aborts the process with a message about plugins."""

import ctypes
import importlib.util
import os
import socket
import sys
from pathlib import Path

import click

from ionodesk.cli.streams import show_unseen_errors
from ionodesk.errors import IonoDeskError
from ionodesk.locations import resource_path

_COMMANDS = "The commands work without it: see `ionodesk --help`."


def require_window() -> None:
    """Raise an error that says what to do if no window can open here."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not sys.platform.startswith("linux") or platform not in ("", "xcb"):
        require_drawing()
    elif os.environ.get("WAYLAND_DISPLAY") and not platform:
        _load("libqoffscreen.so")
    elif not _display_answers(os.environ.get("DISPLAY", "")):
        raise IonoDeskError(f"There is no display on which to open the window. {_COMMANDS}")
    else:
        _load("libqxcb.so")


def require_drawing() -> None:
    """Raise an error that says what to do if Qt cannot draw, even off screen."""
    if sys.platform.startswith("linux"):
        _load("libqoffscreen.so")
        return
    try:
        from ionodesk.ui.qt_messages import relay_qt_messages
    except ImportError as error:
        raise IonoDeskError(
            f"Qt, which draws the window and the report, does not load ({error}). The system may be too old "
            f"for it: see the manual's page on installing. {_COMMANDS}"
        ) from None
    relay_qt_messages(lambda text: click.echo(text, err=True), _stop)


def _stop(text: str) -> None:
    click.echo(f"Error: Qt, which draws the window and the report, has stopped. {text}", err=True)
    show_unseen_errors()
    os._exit(1)


def _display_answers(display: str) -> bool:
    host, colon, number = display.rpartition(":")
    if host or not colon:  # A remote display is Qt's to try.
        return bool(colon)
    name = f"/tmp/.X11-unix/X{number.partition('.')[0]}"
    for address in (name, "\0" + name):
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(address) == 0:
                return True
    return False


def _load(plugin: str) -> None:
    module_spec = importlib.util.find_spec("PySide6")
    for folder in (module_spec and module_spec.submodule_search_locations) or ():
        if (path := Path(folder, "Qt", "plugins", "platforms", plugin)).exists():
            try:
                ctypes.CDLL(str(path))
            except OSError as error:
                lines = resource_path("debian-packages.txt").read_text(encoding="utf-8").splitlines()
                packages = [line for line in lines if not line.startswith("#")]
                raise IonoDeskError(
                    f"Qt lacks a system library ({error}). On Debian or Ubuntu, install them with:\n"
                    f"  sudo apt-get install {' '.join(packages)}"
                ) from None
