"""The approach simulation."""

from ionodesk.settings import Stored


class ApproachPart(Stored):
    """The approach simulation."""
