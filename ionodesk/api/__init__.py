"""The Python interface. What this package names is kept working in later releases; the rest is internal."""

from ionodesk.api.assessment import Assessment
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import FileError, InsufficientDataError, IonoDeskError, SettingError
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event

__all__ = [
    "Assessment", "Episode", "Event", "FileError", "InsufficientDataError", "IonoDeskError",
    "SettingError", "StationDelays", "Track",
]  # fmt: skip
