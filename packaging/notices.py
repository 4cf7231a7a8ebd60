"""The licences of everything that the installers carry."""

import re
import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

NAME = "THIRD-PARTY-NOTICES.txt"
_RESOURCES = Path(__file__).resolve().parents[1] / "resources"
_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]e|copying|notice)[^/]*$|\.dist-info/licenses/", re.IGNORECASE)
_SYSTEM_PACKAGES = ("libffi8", "libssl3", "libbz2-1.0", "liblzma5", "libsqlite3-0", "libexpat1", "libuuid1")
_PREFACE = """IonoDesk is under the MIT licence. It is distributed with the works below, each under its own.

Qt and PySide6 are used, unmodified, under the GNU Lesser General Public License, version 3. They are separate
shared libraries in the program's folder, which you may replace. The Qt Company publishes their source at
https://download.qt.io, and the licence is at https://www.gnu.org/licenses/lgpl-3.0.html.

Compact RINEX is decoded by RNXCMP, of the Geospatial Information Authority of Japan:
Hatanaka, Y. (2008), A Compression Format and Tools for GNSS Observation Data,
Bulletin of the Geospatial Information Authority of Japan, 55, 21-30.
"""


def carried(name, extra="", found=None):
    """A distribution and all that it requires on this platform, by name."""
    found = {} if found is None else found
    package = found[distribution(name).name] = distribution(name)
    for need in map(Requirement, package.requires or ()):
        if not need.marker or need.marker.evaluate({"extra": extra}):
            for wanted in need.extras or ([] if distribution(need.name).name in found else [""]):
                carried(need.name, wanted, found)
    return found


def write(path):
    parts = {"Map and typeface": _text(_RESOURCES / "README.md") + _text(_RESOURCES / "fonts/OFL.txt")}
    pythons = (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), *Path(sys.base_prefix).glob("LICENSE*.txt"))
    parts[f"Python {sys.version.split()[0]}"] = "".join(map(_text, pythons))
    packages = {**carried("ionodesk", "cluster"), "pyinstaller": distribution("pyinstaller")}
    for name, package in sorted(packages.items(), key=lambda item: item[0].lower()):
        files = [
            file
            for file in package.files or ()
            if _LICENCE_FILE.search(file.as_posix()) and file.suffix not in (".py", ".pyc")
        ]
        stated = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
        texts = dict.fromkeys(_text(Path(file.locate())) for file in files)
        parts[f"{name} {package.version}"] = "\n".join(
            [stated if len(stated) < 200 or not texts else "", *texts]
        )
    for name in _SYSTEM_PACKAGES if sys.platform == "linux" else ():
        parts[name] = _text(Path("/usr/share/doc", name, "copyright"))
    for name in ("LGPL-3", "GPL-3"):  # The first is written as additions to the second.
        parts[f"{name}, for Qt"] = _text(Path("/usr/share/common-licenses", name))
    sections = (f"\n{'=' * 100}\n{title}\n{'=' * 100}\n{text}" for title, text in parts.items() if text)
    path.write_text(_PREFACE + "".join(sections), encoding="utf-8")


def _text(path):
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
