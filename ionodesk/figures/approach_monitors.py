"""Figures of the integrity monitors."""

import numpy as np

from ionodesk.approach.detection import CASE_NAMES, Case, Detection
from ionodesk.arrays import Floats
from ionodesk.charts.content import Column, Table
from ionodesk.charts.spec import Axis, Chart, Line, Mark, Plot, Points, Stripe
from ionodesk.figures.approach import CASE_COLOURS
from ionodesk.monitors.design import MONITORS
from ionodesk.monitors.response import RATES_M_S, MonitorResponse

_RATE = Axis("Delay rate", "m/s", log=True, range=(0.004, 0.5))
_TIME = Axis("Time to detect", "s", log=True, include=(1, 400))
_NAMES = {name: name.capitalize() for name in MONITORS} | {"cusum": "CUSUM"}
_WHO: tuple[Case, ...] = ("ground", "air")
_TABLE_RATES_M_S = (0.01, 0.015, 0.02, 0.03, 0.05, 0.1)


def _drawn(time_s: Floats) -> Floats:
    """A gap for never; and a log axis has no zero."""
    return np.where(np.isfinite(time_s), np.maximum(time_s, 0.1), np.nan)


def monitor_chart(response: MonitorResponse, elevation_deg: float) -> Chart:
    """Each monitor's time to detect in the band that holds an elevation (Luo's Figure 22)."""
    band = next(
        (band for band in reversed(response.bands) if band.elevation_deg <= elevation_deg), response.bands[0]
    )
    marks: list[Mark] = []
    if (floor_m_s := band.monitors.settings.floor_m_s) > 0:
        marks.append(
            Stripe("x", RATES_M_S[0] / 2, floor_m_s, colour="muted", label="Not credited", fit=False)
        )
    for colour, name in enumerate(MONITORS):
        time_s = _drawn(band.times_s[name])
        marks += [
            Line(RATES_M_S, time_s, colour=colour, label=_NAMES[name]),
            Points(RATES_M_S, time_s, colour=colour, size=3),
        ]
    percent = 100 * band.monitors.settings.detection
    title = f"From {band.elevation_deg:g} deg; {percent:g} % of {band.trials} ramps"
    return Chart(
        f"Time to detect of each monitor, on {response.noise}", [Plot(_RATE, _TIME, marks, title=title)]
    )


def elevation_chart(response: MonitorResponse) -> Chart:
    """The ground's and the aircraft's time to detect in each band of elevation."""
    plots = [
        Plot(
            _RATE,
            _TIME,
            [
                Line(
                    RATES_M_S,
                    _drawn(band.times_s[who]),
                    colour=colour,
                    label=f"From {band.elevation_deg:g} deg",
                )
                for colour, band in enumerate(response.bands)
            ],
            title=title,
        )
        for who, title in (
            ("ground", "Ground"),
            ("air", "Airborne"),
        )
    ]
    return Chart(f"Time to detect against elevation, on {response.noise}", plots, columns=2)


def detection_chart(detection: Detection, elevation_deg: float) -> Chart:
    """The curves that the simulation uses (Luo's Figure 23)."""
    corners = np.array(
        [*detection.ground.corners_m_s(elevation_deg), *detection.air.corners_m_s(elevation_deg)]
    )
    rate_m_s = np.unique(
        [*np.geomspace(0.002, 2, 300), *corners[corners > 0], *corners[corners > 0] * (1 - 1e-9)]
    )
    marks = [
        Line(
            rate_m_s,
            _drawn(getattr(detection, who).time_s(rate_m_s, elevation_deg)),
            colour=CASE_COLOURS[who],
            label=CASE_NAMES[who],
            bold=True,
        )
        for who in _WHO
    ]
    title = detection.description[0].upper() + detection.description[1:]
    if detection.elevations_deg != (0,):
        title += f", at {elevation_deg:g} deg"
    return Chart("Times to detect that are in use", [Plot(_RATE, _TIME, marks, title=title)])


def threshold_table(response: MonitorResponse) -> Table:
    """The monitors' thresholds in each band of elevation."""
    columns = [Column("From", "deg"), Column("Data", "h", ".1f")]
    columns += [Column(_NAMES[name], unit, ".3g") for name, unit in MONITORS.items()]
    rows = [
        (band.elevation_deg, band.hours, *(band.monitors.thresholds[name] for name in MONITORS))
        for band in response.bands
    ]
    return Table(
        f"Thresholds for {response.bands[0].monitors.settings.false_alarm:g} false alarms per epoch",
        columns,
        rows,
    )


def detection_table(response: MonitorResponse) -> Table:
    """The derived times at a few rates, ground and airborne."""
    columns = [
        Column("From", "deg"),
        Column("Monitors"),
        *(Column(f"At {rate:g} m/s", "s") for rate in _TABLE_RATES_M_S),
    ]
    at = np.searchsorted(RATES_M_S, _TABLE_RATES_M_S)
    rows = [
        (
            band.elevation_deg,
            CASE_NAMES[who],
            *(s if np.isfinite(s) else "never" for s in band.times_s[who][at].tolist()),
        )
        for who in _WHO
        for band in response.bands
    ]
    return Table("Derived times to detect", columns, rows)
