"""The .deb: the frozen folder in /opt, with a menu entry, an icon and the study's file type."""

import platform
import shutil
import subprocess
from pathlib import Path

_RESOURCES = Path(__file__).resolve().parents[1] / "resources"
_DESKTOP = """[Desktop Entry]
Type=Application
Name=IonoDesk
Comment=Assess the ionospheric threat to GBAS and SBAS
Exec=ionodesk open %F
Icon=ionodesk
Terminal=false
Categories=Science;Engineering;
MimeType=application/x-ionodesk;
StartupWMClass=IonoDesk
"""
_MIME = """<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ionodesk">
    <comment>IonoDesk study</comment>
    <sub-class-of type="application/json"/>
    <icon name="ionodesk"/>
    <glob pattern="*.ionodesk"/>
  </mime-type>
</mime-info>
"""
_CONTROL = """Package: ionodesk
Version: {version}
Architecture: {architecture}
Maintainer: IonoDesk maintainers
Section: science
Priority: optional
Installed-Size: {size_kb}
Depends: {depends}
Recommends: fonts-noto-core, fonts-noto-cjk
Description: assess the ionospheric threat to GBAS and SBAS
 From RINEX to measured fronts, a regional threat model, protection levels,
 inflation factors and a report that can be reproduced.
"""


def build(frozen, version, root, dist):
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(frozen, root / "opt/ionodesk", symlinks=True)
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    qt = [line for line in (_RESOURCES / "debian-packages.txt").read_text().splitlines() if line[0] != "#"]
    # The frozen program runs on the C library that it was built with, or a newer one.
    depends = [f"libc6 (>= {platform.libc_ver()[1]})", "libstdc++6", "zlib1g", "libzstd1", *qt]
    size_kb = sum(path.lstat().st_size for path in root.rglob("*")) // 1024
    files = {
        "DEBIAN/control": _CONTROL.format(
            version=version, architecture=architecture, size_kb=size_kb, depends=", ".join(depends)
        ),
        "usr/share/applications/ionodesk.desktop": _DESKTOP,
        "usr/share/mime/packages/ionodesk.xml": _MIME,
        "usr/share/icons/hicolor/scalable/apps/ionodesk.svg": (_RESOURCES / "icons/ionodesk.svg").read_text(),
        "usr/share/doc/ionodesk/copyright": (frozen / "LICENSE.txt").read_text(),
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    (root / "usr/bin").mkdir()
    (root / "usr/bin/ionodesk").symlink_to("/opt/ionodesk/ionodesk")
    subprocess.run(["chmod", "-R", "u+rwX,go+rX,go-w", root], check=True)
    target = dist / f"ionodesk_{version}_{architecture}.deb"
    subprocess.run(["dpkg-deb", "--root-owner-group", "-Zxz", "-z3", "--build", root, target], check=True)
