"""The geometry screening cases."""

from ionodesk.settings import Stored


class ScreeningPart(Stored):
    """The geometry screening cases."""
