# PyInstaller's recipe. Run it through build.py, which draws the icons first.
import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

from ionodesk import __version__

HERE = Path(SPECPATH)
sys.path.insert(0, str(HERE))
import notices  # noqa: E402

BUILD = HERE.parent / "build"
ICON = str(BUILD / ("ionodesk.icns" if sys.platform == "darwin" else "ionodesk.ico"))

datas = []
for package in ("ionodesk", "hatanaka", "ppigrf", "airportsdata", "docx"):
    datas += collect_data_files(package, excludes=["**/test/**", "**/tests/**"])
# The report prints these versions, and xarray asks for some of them.
for distribution in (
    "numpy",
    "scipy",
    "hatanaka",
    "georinex",
    "ppigrf",
    "airportsdata",
    "xarray",
    "pandas",
    "netCDF4",
    "dask",
):
    datas += copy_metadata(distribution)

analysis = Analysis(
    [str(HERE / "launcher.py")],
    datas=datas,
    # Commands, steps, sections and workspaces are imported by name.
    hiddenimports=[*collect_submodules("ionodesk"), "hatanaka.bin", "netCDF4"],
    # python-docx opens "docx/parts/../templates", so that folder must exist, and its source files make it.
    module_collection_mode={"docx.parts": "pyz+py"},
    # readline is under the GPL. The others are reached only by imports that the product never makes.
    excludes=[
        "readline",
        "curses",
        "_curses",
        "tkinter",
        "PIL",
        "matplotlib",
        "IPython",
        "pytest",
        "setuptools",
        "pkg_resources",
        "PySide6.QtNetwork",
        "PySide6.QtQml",
        "PySide6.QtQuick",
        "pyqtgraph.opengl",
        "pyqtgraph.examples",
    ],
)

UNUSED = re.compile(
    r"Qt/translations|PySide6/translations|opengl32sw|Qt6(Qml|Quick|Pdf|VirtualKeyboard|EglFS|EglFs|Network)"
    r"|plugins/(egldevice|generic|tls|networkinformation|platformthemes/libqgtk)"
    r"|(lib)?q(eglfs|linuxfb|minimal|minimalegl|vnc|vkkhrdisplay|pdf|tiff|webp|qtvirtualkeyboardplugin)\.|qtvirtualkeyboard"
    # Parts of Windows itself, which a copy from the build machine must not hide.
    r"|(^|/)(ucrtbase|api-ms-win-[^/]*|icu(uc|in)?)\.dll$"
)
for name in ("binaries", "datas"):
    setattr(
        analysis,
        name,
        [entry for entry in getattr(analysis, name) if not UNUSED.search(entry[0].replace("\\", "/"))],
    )
if sys.platform == "linux":
    # Graphics and C++ libraries must be the system's own, to match its drivers. Python's few are kept.
    analysis.exclude_system_libraries(
        [
            "libpython*",
            "libffi*",
            "libssl*",
            "libcrypto*",
            "libbz2*",
            "liblzma*",
            "libsqlite3*",
            "libexpat*",
            "libuuid*",
        ]
    )

# From what is really carried. A library without its licence stops the build here.
carried = [*analysis.pure, *analysis.binaries, *analysis.datas]
(BUILD / notices.NAME).write_text(notices.text_for(carried), encoding="utf-8")
analysis.datas.append((notices.NAME, str(BUILD / notices.NAME), "DATA"))

modules = PYZ(analysis.pure)
programs = [
    EXE(
        modules,
        analysis.scripts,
        exclude_binaries=True,
        name="ionodesk",
        console=sys.platform != "darwin",
        icon=ICON if sys.platform != "linux" else None,
        upx=False,
    )
]
if sys.platform == "win32":
    programs.append(
        EXE(
            modules,
            analysis.scripts,
            exclude_binaries=True,
            name="ionodesk-window",
            console=False,
            icon=ICON,
            upx=False,
        )
    )
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="ionodesk", upx=False)

if sys.platform == "darwin":
    study = {
        "CFBundleTypeName": "IonoDesk study",
        "CFBundleTypeExtensions": ["ionodesk"],
        "CFBundleTypeRole": "Editor",
    }
    BUNDLE(
        folder,
        name="IonoDesk.app",
        icon=ICON,
        version=__version__,
        bundle_identifier="org.ionodesk.IonoDesk",
        info_plist={"CFBundleDocumentTypes": [study], "NSHighResolutionCapable": True},
    )
