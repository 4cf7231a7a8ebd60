"""Signal strength in the Data workspace. The data are synthetic: strength is 30 dB-Hz plus elevation / 5."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox

from ionodesk.formats.rinex_writer import write_observations
from ionodesk.gnss.frames import elevation_azimuth_deg
from tests.delays import made
from tests.ui.driving import panels, settle, visit


def with_strengths(observations):
    part = observations.systems["G"]
    strength = np.zeros(len(part.prn))
    for prn in np.unique(part.prn):
        satellite_m = made.ORBITS.positions_m(
            f"G{prn:02d}", observations.times_s[part.epoch[part.prn == prn]]
        )
        strength[part.prn == prn] = 30 + elevation_azimuth_deg(made.SITE.position_m, satellite_m)[0] / 5
    return made.with_part(observations, values={**part.values, "S1C": strength, "S2W": strength - 9})


def test_strength_against_time_and_elevation(window, tmp_path):
    (folder := tmp_path / "data").mkdir()
    made.network(epochs=60).write_rinex(folder)[0].unlink()
    whole = with_strengths(made.clean(epochs=60))
    for name, first, end in (("a", 0, 40), ("b", 30, 60)):  # They overlap.
        write_observations(folder / name, made.piece(whole, first, end))
    write_observations(folder / "c", replace(made.clean(epochs=60), station="SY02"))
    window.session.add_paths([folder])
    visit(window, "data", "Signal strength")
    by_time, by_elevation = (panels(window)[f"Strength against {x}"] for x in ("time", "elevation"))
    curves = by_time.content.plots[0].marks
    assert sum(len(curve.y) for curve in curves) == len(whole.systems["G"].prn)
    assert by_time.content.plots[0].y.heading == "GPS S1C (dB-Hz)"

    station, signal = by_time.findChildren(QComboBox)
    signal.setCurrentText("GPS S2W")
    window.session.select(satellite=curves[0].key)
    settle(window)
    marks = {mark.label: mark for mark in by_elevation.content.plots[0].marks}
    for label in ("Samples", curves[0].key):
        assert marks[label].y == pytest.approx(21 + marks[label].x / 5, abs=0.02)
    assert marks["Median"].y == pytest.approx(21 + marks["Median"].x / 5, abs=0.11)

    station.setCurrentText("SY02")
    settle(window)
    assert "SY02 hold no signal strength" in by_elevation.content
