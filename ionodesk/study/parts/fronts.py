"""Thresholds, detection and the engineer's verdicts."""

from ionodesk.settings import Stored


class FrontsPart(Stored):
    """Thresholds, detection and the engineer's verdicts."""
