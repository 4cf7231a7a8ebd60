"""Build the portable archive and this platform's installer into `dist/`.

    python packaging/build.py [--try]

It makes its own environment in `build/`, from the versions in `constraints.txt`. Linux needs `binutils` and
`dpkg-deb`, and Windows needs NSIS. On Windows, `--try` then installs the result, tests it and uninstalls it.
"""

import argparse
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD, DIST = ROOT / "build", ROOT / "dist"
# One for each system: Wine deletes a link's target, and a Linux environment links to the system's Python.
ENVIRONMENT = BUILD / f"environment-{sys.platform}"


def run(*command):
    subprocess.run([str(part) for part in command], check=True, cwd=BUILD)


def enter_environment():
    """Install the product as a user would get it, with nothing else that could be swept into the bundle."""
    venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = (f"{ROOT}[cluster]", "pyinstaller", "pillow")
    run(python, "-m", "pip", "install", "--quiet", "--constraint", HERE / "constraints.txt", *wanted)
    run(python, Path(__file__).resolve(), *sys.argv[1:])


def draw_icons():
    from PIL import Image
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    picture = QImage(1024, 1024, QImage.Format.Format_ARGB32)
    picture.fill(0)
    with QPainter(picture) as painter:
        QSvgRenderer(str(ROOT / "resources/icons/ionodesk.svg")).render(painter)
    picture.save(str(BUILD / "ionodesk.png"))
    for suffix in (".ico", ".icns"):
        Image.open(BUILD / "ionodesk.png").save(BUILD / f"ionodesk{suffix}")


def freeze():
    """The folder that holds the program and its licences."""
    import notices

    places = ("--distpath", BUILD / "frozen", "--workpath", BUILD / "work")
    run(
        sys.executable,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--clean",
        "--log-level=WARN",
        *places,
        HERE / "ionodesk.spec",
    )
    folder = BUILD / "frozen" / "ionodesk"
    shutil.copy(BUILD / notices.NAME, folder)
    shutil.copy(ROOT / "LICENSE", folder / "LICENSE.txt")
    return folder


def pack_linux(folder, version, stem):
    import debian

    with tarfile.open(DIST / f"{stem}.tar.gz", "w:gz", compresslevel=6) as archive:
        archive.add(folder, "ionodesk")
    debian.build(folder, version, BUILD / "deb", DIST)


def pack_windows(folder, version, stem):
    import windows

    windows.pack(folder, version, BUILD / "ionodesk.ico", DIST / stem)


def pack_macos(folder, version, stem):
    bundle = folder.with_name("IonoDesk.app")
    run("ditto", "-c", "-k", "--keepParent", bundle, DIST / f"{stem}.zip")
    run("hdiutil", "create", "-quiet", "-volname", "IonoDesk", "-srcfolder", bundle, DIST / f"{stem}.dmg")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    if os.name == "nt":
        import windows

        parser.add_argument("--try", dest="try_out", action="store_true", help="install, test and uninstall")
        windows.makensis()  # Its absence is better found before the build than after.
    options = parser.parse_args()
    BUILD.mkdir(exist_ok=True)
    if Path(sys.prefix).resolve() != ENVIRONMENT:
        enter_environment()
        return
    from ionodesk import __version__

    shutil.rmtree(DIST, ignore_errors=True)
    DIST.mkdir()
    draw_icons()
    system, pack = {
        "Linux": ("linux", pack_linux),
        "Windows": ("windows", pack_windows),
        "Darwin": ("macos", pack_macos),
    }[platform.system()]
    stem = f"ionodesk-{__version__}-{system}-{platform.machine().lower()}"
    pack(freeze(), __version__, stem)
    made = sorted(DIST.iterdir())
    sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in made]
    (DIST / "SHA256SUMS").write_text("".join(sums), encoding="utf-8", newline="\n")
    for path in made:
        print(f"{path.stat().st_size / 1e6:6.1f} MB  {path.name}", flush=True)
    if os.name == "nt" and options.try_out:
        windows.try_out(DIST / stem)


if __name__ == "__main__":
    main()
