"""The Simulator tab with a rough field, driven as a user does."""

from ionodesk.charts import spec
from tests.ui.driving import panels, press, type_in, visit


def test_a_rough_field_is_set_beside_its_episodes(window):
    visit(window, "network", "Simulator")
    window.session.edit("fronts.simulation.shape", "ragged-wall")
    for name, text in (("interval_s", 30), ("spacing_km", 20), ("speed_m_s", 250), ("bend_km", 5)):
        type_in(window, name, text)
    type_in(window, "elevation_deg", 90)
    press(window, "Run")
    shown = panels(window)
    table = shown["Truth and estimate"]
    satellite, _, _, true_mm_km, _, low, high, *_ = table.content.rows[table.content.selected]
    assert table.synthetic and low < true_mm_km < high
    [slope] = [
        mark for mark in shown["Simulated front"].content.plots[1].marks if isinstance(mark, spec.Line)
    ]
    assert round(slope.y.max()) == 300
    assert satellite in shown["Simulated delay and rate"].content.title
