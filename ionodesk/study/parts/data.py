"""How files become delays."""

from ionodesk.delays.settings import DelaySettings


class DataPart(DelaySettings):
    """How files become delays: the mask, the constellations and signals, and what is left out."""
