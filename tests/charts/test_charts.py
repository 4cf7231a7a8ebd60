import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from ionodesk.charts import spec
from ionodesk.charts.content import Column, Table
from ionodesk.charts.drawing import Drawing, paint_plots
from ionodesk.charts.envelope import envelope
from ionodesk.charts.export import save_chart
from ionodesk.charts.numbers import save_numbers
from ionodesk.charts.theme import LIGHT

pytestmark = pytest.mark.usefixtures("qapp")
X, Y = spec.Axis("x", "km"), spec.Axis("y", "m")


def painted(plot):
    image = QImage(800, 400, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    placed = Drawing(spec.Chart("", [plot])).layout(QRectF(0, 0, 800, 400))
    with QPainter(image) as painter:
        paint_plots(painter, placed, LIGHT)
    return image, placed[0].area


def colours_near(image, area, x, y, reach=2):
    x_px, y_px = (round(float(each[0])) for each in area.px(x, y))
    around = range(-reach, reach + 1)
    return [image.pixelColor(x_px + dx, y_px + dy) for dx in around for dy in around]


@pytest.mark.parametrize(("before", "after"), [(0, 1), (0, 3000), (1, 1), (3000, 3000)])
@pytest.mark.parametrize("noise", [0, 3])
def test_a_one_sample_spike_beside_a_gap_stays_visible(before, after, noise):
    time_s, rate = 8e8 + np.arange(86_400.0), np.random.default_rng(0).normal(0, noise, 86_400)
    rate[40_000 - before : 40_001 + after] = np.nan
    rate[40_000] = 50
    image, area = painted(spec.Plot(spec.TIME, Y, [spec.Line(time_s, rate, colour="danger")]))
    assert any(each.red() - each.blue() > 40 for each in colours_near(image, area, time_s[40_000], 50))


@given(st.integers(0, 10**6), st.integers(1, 300))
def test_thinning_keeps_the_extremes(seed, columns):
    random = np.random.default_rng(seed)
    x = np.cumsum(random.exponential(size=2000))
    y = np.where(random.random(2000) < 0.3, np.nan, random.standard_cauchy(2000))
    _, thinned = envelope(x, y, x[0], x[-1], columns)
    assert (np.nanmin(thinned), np.nanmax(thinned)) == (np.nanmin(y), np.nanmax(y))


@pytest.mark.parametrize(
    ("land", "sea"),
    [((10.0, 51.0), (4.0, 55.0)), ((176.0, -38.8), (-178.0, -39.0)), ((-74.8, 40.9), (-73.2, 39.8))],
    ids=["Germany", "across the antimeridian", "New Jersey"],
)
def test_the_map_has_land_and_sea_in_their_places(land, sea):
    marks = [spec.Points(*zip(land, sea, strict=True), size=0.1)]
    image, area = painted(spec.Plot(spec.LONGITUDE, spec.LATITUDE, marks, frame="map"))
    assert area.view.x[1] - area.view.x[0] < 40
    assert QColor(LIGHT.land) in colours_near(image, area, *land)
    assert QColor(LIGHT.sea) in colours_near(image, area, *sea)


@pytest.mark.parametrize("values", [[], [1.0], [np.nan, np.nan], [0.0, 0.0], [-np.inf, 1e300]])
@pytest.mark.parametrize("frame", ["axes", "equal", "bare"])
def test_marks_with_little_or_no_data_are_drawn_in_a_finite_view(values, frame):
    x = np.arange(len(values), dtype=float)
    marks = [
        spec.Line(x, values),
        spec.Points(x, values, names=["a"] * len(x)),
        spec.Band(x, x, values),
        spec.Bars(x, x + 1, 0, values),
    ]
    _, area = painted(spec.Plot(X, Y, marks, frame=frame))
    assert np.isfinite([area.view.x, area.view.y]).all()
    assert area.view.y[1] > area.view.y[0]


def test_a_chart_is_saved_as_a_picture_a_vector_pdf_and_every_number(tmp_path):
    y = np.random.default_rng(0).normal(size=5000)
    chart = spec.Chart("Noise", [spec.Plot(spec.TIME, Y, [spec.Line(np.arange(5000.0), y, label="=A1")])])
    save_chart(tmp_path / "c.png", chart)
    save_chart(tmp_path / "c.pdf", chart)
    save_numbers(tmp_path / "c.csv", chart, synthetic=True)
    assert QImage(str(tmp_path / "c.png")).width() == 1800
    assert b"/Image\n" not in (tmp_path / "c.pdf").read_bytes()
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert [float(row["y"]) for row in rows] == y.tolist()
    assert (rows[1]["x"], rows[1]["series"], rows[1]["data"]) == ("1980-01-06T00:00:01", "'=A1", "synthetic")


def test_a_table_is_safe_in_a_spreadsheet(tmp_path):
    table = Table("", [Column("Note"), Column("Rate", "mm/s")], [("@SUM(A1)", -85.7), ("ไทย", float("nan"))])
    save_numbers(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text("utf-8-sig") == "Note,Rate (mm/s)\n'@SUM(A1),-85.7\nไทย,\n"
