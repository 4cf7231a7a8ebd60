"""How files become delays."""

from ionodesk.settings import Stored


class DataPart(Stored):
    """How files become delays."""
