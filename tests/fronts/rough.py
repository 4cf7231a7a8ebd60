"""Episodes held against the true steepest crossings of a rough field."""

import json
from collections import Counter
from types import SimpleNamespace

from ionodesk.gnss.time import from_iso

SETS = ("wall", "wall-rigid", "steps", "bubble", "bubble-rigid", "bubble-airport")


def true_crossings(folder):
    """Those of one of the shared sets."""
    truth = json.loads(folder.with_suffix(".json").read_text("utf-8"))
    return [
        SimpleNamespace(
            satellite=name, time_s=from_iso(each["time"]), speed_m_s=truth["field"]["speed_m_s"], **each
        )
        for name, each in truth["steepest"].items()
    ]


def scored(episodes, crossings):
    """Counts over the crossings above 15 degrees and 150 mm/km, against the episodes of their time."""
    counts = Counter()
    for truth in crossings:
        own = [each for each in episodes if each.satellite == truth.satellite]
        counts["a lower bound above the truth"] += any(
            e.slope_mm_km_range[0] > truth.slope_mm_km for e in own
        )
        if truth.elevation_deg <= 15 or truth.slope_mm_km <= 150:
            continue
        counts["crossings"] += 1
        there = [each for each in own if each.start <= truth.time_s <= each.end]
        if not there:
            counts["in no episode"] += 1
            continue
        episode = max(there, key=lambda each: (truth.station in each.stations, each.slope_mm_km))
        low, high = episode.range_of("slope_mm_km")
        counts["inside the range"] += low <= truth.slope_mm_km <= high
        counts["above the upper bound"] += truth.slope_mm_km > high
        counts["with no upper bound"] += not episode.bounded
        counts["estimate within 25 %"] += abs(episode.slope_mm_km / truth.slope_mm_km - 1) <= 0.25
        counts["upper bound under twice the truth"] += high < 2 * truth.slope_mm_km
        counts["speed within 20 %"] += abs((episode.speed_m_s or 0) / truth.speed_m_s - 1) <= 0.2
    return counts
