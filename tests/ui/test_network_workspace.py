"""The Network workspace, driven as a user does."""

import pytest
from PySide6.QtWidgets import QPushButton

from ionodesk.gbas.network.settings import ring_km
from ionodesk.study.fresh import new_study
from ionodesk.ui.widgets.network_choice import NetworkChoice
from tests.ui.driving import click, drag, panels, press, settle, shown, until, visit


def test_stations_are_placed_by_hand_and_a_field_plays_over_them(window):
    study = (
        new_study()
        .with_value("screening.cases.0.span.hours", 0.05)
        .with_value("fronts.simulation.hours", 0.3)
    )
    study = study.with_value("screening.cases.0.threat", "brazil")
    session = window.session
    session.open(study.replace(network=study.network.replace(interval_s=30).placed(ring_km(5, 20)[1:])))
    visit(window, "network")

    def answer():
        return panels(window)["What the network earns"].content

    assert "towards the north" in answer().caveats[0] and answer().items[3].value == "860 of 860 mm/km"
    click(panels(window)["Layout"], 0, 10)
    settle(window)
    near = int(answer().items[3].value.split()[0])
    drag(panels(window)["Layout"], session.study.network.offsets_km[-1], (0, 20))
    settle(window)
    assert session.study.network.offsets_km[-1] == pytest.approx([0, 20], abs=0.5)
    assert int(answer().items[3].value.split()[0]) < near

    window.findChild(NetworkChoice).setCurrentText("the planned stations")
    assert session.study.screening.case.network == session.study.network

    shown(window, QPushButton, "Play a simulated field")[0].click()
    until(lambda: session.selection.time_s is not None)
    press(window, "Pause")
    assert panels(window)["Summary"].content.items[0].value == "0"
    assert not shown(window, QPushButton, "Run")
