"""Every kind of change that the options try."""

from ionodesk.study.options import station
from ionodesk.study.options.changes import Lever
from ionodesk.study.options.hours import HOURS
from ionodesk.study.options.network import NETWORK

LEVERS = (
    Lever("distances", station.distances),
    Lever("ends", station.ends),
    Lever("decision height", station.decision_height),
    Lever("site", station.site),
    Lever("mask", station.mask),
    Lever("receivers", station.receivers),
    Lever("period", station.period),
    Lever("inflation", station.inflation),
    HOURS,
    NETWORK,
    Lever("signals", station.signals),
    Lever("frequencies", station.frequencies),
)
"""In the order in which they are applied: the best site depends on the ends and on the decision height."""
