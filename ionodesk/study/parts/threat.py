"""The study's own threat models."""

from ionodesk.settings import Stored
from ionodesk.threat.model import ThreatModel


class ThreatPart(Stored):
    """Models drawn in this study or loaded into it."""

    models: tuple[ThreatModel, ...] = ()
