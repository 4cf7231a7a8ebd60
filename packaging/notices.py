"""The licences of everything that an installer carries. Whatever lacks one stops the build."""

import re
import sys
import sysconfig
from functools import cache
from importlib.metadata import distribution, distributions
from pathlib import Path

from libraries import QT, library_of

NAME = "THIRD-PARTY-NOTICES.txt"
_HERE = Path(__file__).resolve().parent
_RESOURCES = _HERE.parent / "resources"
_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]e|copying|notice)[^/]*$|\.dist-info/licenses/", re.IGNORECASE)
_OF_QT = re.compile(r"pyside6.*|shiboken6", re.IGNORECASE)
_BUILDERS = ("pyinstaller",)
"""Its boot loader starts the program."""
_PREFACE = """IonoDesk is under the MIT licence. It is distributed with the works below, each under its own.

Compact RINEX is decoded by RNXCMP, of the Geospatial Information Authority of Japan:
Hatanaka, Y. (2008), A Compression Format and Tools for GNSS Observation Data,
Bulletin of the Geospatial Information Authority of Japan, 55, 21-30.
"""


def text_for(entries):
    """Compose the notices for PyInstaller's entries, each a place in the bundle, a source and a kind."""
    packages, libraries, faults = set(_BUILDERS), {}, []
    for place, source, kind in entries:
        owner = _owners().get(Path(source).resolve()) if source else None
        if owner and _OF_QT.fullmatch(owner):  # These wheels hold no licence, or only the commercial one.
            libraries[QT.title] = QT
        elif owner and owner != "ionodesk":
            packages.add(owner)
        if kind != "BINARY":
            continue
        if (library := library_of(place)) is None:
            faults.append(f"{place} is no library of packaging/libraries.py")
        elif library.in_wheel and not (owner and library.in_wheel in _package_licence(owner)):
            faults.append(f"{place} is not named in the licence of the package that brings it")
        else:
            libraries[library.title] = library

    pythons = (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), *Path(sys.base_prefix).glob("LICENSE*.txt"))
    parts = {
        "Map and typeface": _text(_RESOURCES / "README.md") + _text(_RESOURCES / "fonts/OFL.txt"),
        f"Python {sys.version.split()[0]}": "".join(map(_text, pythons)),
    }
    for name in sorted(packages, key=str.lower):
        parts[f"{name} {distribution(name).version}"] = _package_licence(name)
    texts = {}
    for title, library in libraries.items():
        names = [Path(text).parent.name if text.startswith("/") else text for text in library.texts]
        paths = [Path(t) if t.startswith("/") else _HERE / "licences" / f"{t}.txt" for t in library.texts]
        texts |= {f"Licence text: {name}": _text(path) for name, path in zip(names, paths, strict=True)}
        pointers = [f"See 'Licence text: {name}' below." for name in names]
        wheel = ["See the licence of the package that brings it, above."] if library.in_wheel else []
        parts[title] = "\n".join(filter(None, [library.note, *pointers, *wheel])) + "\n"
    parts |= dict(sorted(texts.items()))
    faults += [f"{title} has no licence text" for title, text in parts.items() if not text.strip()]
    if faults:
        raise SystemExit("\n  ".join(["The build would carry works without their licences:", *faults]))
    return _PREFACE + "".join(f"\n{'=' * 100}\n{title}\n{'=' * 100}\n{text}" for title, text in parts.items())


@cache
def _owners():
    """Map each installed file to the name of its package."""
    owners = {}
    for package in distributions():
        owners |= dict.fromkeys((Path(file.locate()).resolve() for file in package.files or ()), package.name)
    return owners


@cache
def _package_licence(name):
    """Join a package's licence files. The mere name of a licence is no text."""
    package = distribution(name)
    files = [
        file
        for file in package.files or ()
        if _LICENCE_FILE.search(file.as_posix()) and file.suffix not in (".py", ".pyc")
    ]
    stated = package.metadata.get("License") or ""
    texts = dict.fromkeys(_text(Path(file.locate())) for file in files)
    return "\n".join(texts).strip() or (stated if len(stated) > 500 else "")


def _text(path):
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
