"""The installers carry the licence of every library, on each platform."""

import importlib
from pathlib import Path

import pytest

PACKAGING = Path(__file__).parents[2] / "packaging"
BY_PLATFORM = {
    "windows": ["PySide6\\Qt6Core.dll", "netcdf4.libs\\hdf5_hl-a901638f991ee2eb.dll", "libcrypto-3-x64.dll"],
    "macos": ["PySide6/Qt/lib/QtCore.framework/Versions/A/QtCore", "netCDF4/.dylibs/libhdf5.320.3.0.dylib"],
    "linux": ["PySide6/Qt/lib/libQt6Core.so.6", "netcdf4.libs/libhdf5-2877ca18.so.320.2.0"],
}


@pytest.fixture
def notices(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGING)
    module = importlib.import_module("notices")
    monkeypatch.setattr(module, "_owners", dict)
    # The builder's own packages need not be installed for the tests.
    monkeypatch.setattr(module, "_BUILDERS", ())
    return module


@pytest.mark.parametrize("platform", BY_PLATFORM)
def test_each_platform_gets_the_lgpl_and_the_licences_within_netcdf(notices, platform):
    text = notices.text_for([(place, None, "BINARY") for place in BY_PLATFORM[platform]])
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text and "The HDF Group" in text
    assert "Commercial License" not in text


def test_a_library_without_its_licence_stops_the_build(notices, monkeypatch, tmp_path):
    with pytest.raises(SystemExit, match=r"libreadline\.so\.8 is no library"):
        notices.text_for([("libreadline.so.8", None, "BINARY")])
    with pytest.raises(SystemExit, match="not named in the licence"):
        notices.text_for([("libgfortran.so.5", None, "BINARY")])
    monkeypatch.setattr(notices, "_HERE", tmp_path)
    with pytest.raises(SystemExit, match="LGPL-3 has no licence text"):
        notices.text_for([("Qt6Core.dll", None, "BINARY")])


def test_every_licence_text_is_used_and_every_dependency_has_a_minimum(notices):
    named = {text for library in importlib.import_module("libraries").LIBRARIES for text in library.texts}
    assert {path.stem for path in (PACKAGING / "licences").iterdir()} == {n for n in named if "/" not in n}
    assert "numpy==2.0" in importlib.import_module("minimums").minimums()
