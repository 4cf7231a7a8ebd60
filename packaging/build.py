"""Build the portable archive and this platform's installer into `dist/`.

    python packaging/build.py

It makes its own environment in `build/`, from the versions in `constraints.txt`. Linux needs `binutils` and
`dpkg-deb`, and Windows needs NSIS.
"""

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
ENVIRONMENT = BUILD / "environment"


def run(*command):
    subprocess.run([str(part) for part in command], check=True, cwd=BUILD)


def enter_environment():
    """Install the product as a user would get it, with nothing else that could be swept into the bundle."""
    venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = (f"{ROOT}[cluster]", "pyinstaller", "pillow")
    run(python, "-m", "pip", "install", "--quiet", "--constraint", HERE / "constraints.txt", *wanted)
    run(python, Path(__file__).resolve())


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

    notices.write(BUILD / notices.NAME)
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
    shutil.make_archive(DIST / stem, "zip", folder.parent, folder.name)
    makensis = shutil.which("makensis") or Path(os.environ["PROGRAMFILES(X86)"], "NSIS", "makensis.exe")
    values = {
        "VERSION": version,
        "SOURCE": folder,
        "ICON": BUILD / "ionodesk.ico",
        "OUTPUT": DIST / f"{stem}-setup.exe",
    }
    run(makensis, "-V2", *(f"-D{name}={value}" for name, value in values.items()), HERE / "installer.nsi")


def pack_macos(folder, version, stem):
    bundle = folder.with_name("IonoDesk.app")
    run("ditto", "-c", "-k", "--keepParent", bundle, DIST / f"{stem}.zip")
    run("hdiutil", "create", "-quiet", "-volname", "IonoDesk", "-srcfolder", bundle, DIST / f"{stem}.dmg")


def main():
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
    pack(freeze(), __version__, f"ionodesk-{__version__}-{system}-{platform.machine().lower()}")
    made = sorted(DIST.iterdir())
    sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in made]
    (DIST / "SHA256SUMS").write_text("".join(sums), newline="\n")
    for path in made:
        print(f"{path.stat().st_size / 1e6:6.1f} MB  {path.name}")


if __name__ == "__main__":
    main()
