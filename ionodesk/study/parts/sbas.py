"""The SBAS assessment."""

from ionodesk.settings import Stored


class SbasPart(Stored):
    """The SBAS assessment."""
