"""How quick the window is: start-up, the demo, redrawing, and its longest stall.

    xvfb-run -a python benchmarks/window.py

The baseline for redrawing is pyqtgraph's own curves with peak downsampling.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

CURVES, POINTS, SIZE = 30, 86_400, (1000, 600)
START = """
import sys, time
from ionodesk.ui.app import run_window
from tests.ui.driving import settle, spin

def begin(window):
    spin(1)
    print(f"Window on screen: {time.time() - float(sys.argv[1]):.2f} s")
    window.open_demo()
    settle(window)
    print(f"Demo, with its front drawn and its screening done: {time.time() - float(sys.argv[1]):.2f} s")
    window.close()

run_window(begin)
"""


def redraw_ms(zoom, widget):
    times_s = []
    for step in range(9):
        started_s = time.perf_counter()
        zoom(step, POINTS - step)
        widget.grab()
        times_s.append(time.perf_counter() - started_s)
    return 1000 * np.median(times_s)


def redrawing():
    import pyqtgraph as pg

    from ionodesk.charts.drawing import Drawing
    from ionodesk.charts.spec import TIME, Axis, Chart, Line, Plot
    from ionodesk.ui.widgets.chart_view import ChartView

    time_s, noise = np.arange(POINTS, dtype=float), np.random.default_rng(0).normal(size=(CURVES, POINTS))
    for name, values in (("delays", noise.cumsum(axis=1)), ("rates", noise)):
        ours, theirs = ChartView(), pg.PlotWidget()
        lines = [Line(time_s, each, colour=index) for index, each in enumerate(values)]
        ours.show_drawing(Drawing(Chart("", [Plot(TIME, Axis(name), lines)])))
        for index, each in enumerate(values):
            theirs.plot(time_s, each, pen=index).setDownsampling(auto=True, method="peak")
        for widget in (ours, theirs):
            widget.resize(*SIZE)
            widget.show()
        mine = redraw_ms(lambda *span, view=ours: view.zoom_to(span), ours)
        baseline = redraw_ms(theirs.setXRange, theirs)
        print(f"Redrawing {CURVES} curves of {POINTS:,} {name}: {mine:.0f} ms; pyqtgraph: {baseline:.0f} ms")
        for widget in (ours, theirs):
            widget.hide()
            widget.deleteLater()


def stalls(paths):
    """The longest that a 5 ms timer is kept waiting while each workspace opens and computes."""
    from PySide6.QtCore import Qt, QTimer

    from ionodesk.ui.app import dispose
    from ionodesk.ui.rail import WORKSPACES
    from ionodesk.ui.window import MainWindow
    from tests.ui.driving import settle, visit

    window, ticks_s = MainWindow(), []
    window.resize(1366, 768)
    window.show()
    settle(window)
    timer = QTimer(window, interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks_s.append(time.perf_counter()))
    timer.start()
    for name in ("opening", *WORKSPACES):
        ticks_s[:] = [time.perf_counter()]
        if name == "opening":
            window.open_paths(paths) if paths else window.open_demo()
            settle(window)
        else:
            visit(window, name)
        print(f"Longest stall, {name}: {1000 * np.diff(ticks_s).max():.0f} ms")
    dispose(window)


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(IONODESK_STATE_DIR=folder, IONODESK_CACHE_DIR=f"{folder}/first")
        subprocess.run([sys.executable, "-c", START, str(time.time())], check=True, cwd=sys.path[0])
        os.environ["IONODESK_CACHE_DIR"] = f"{folder}/second"
        from ionodesk.ui.app import application

        application()
        stalls([Path(name) for name in sys.argv[1:]])
        redrawing()
        from tests.ui.driving import spin

        spin(20)


if __name__ == "__main__":
    main()
