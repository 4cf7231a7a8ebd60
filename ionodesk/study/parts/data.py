"""How files become delays."""

from ionodesk.delays.settings import DelaySettings


class DataPart(DelaySettings, title="Processing of the observations"):
    """How files become delays: the mask, the constellations and signals, and what is left out."""
