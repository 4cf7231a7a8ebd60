"""A case's windows in a study: which episodes count in each, and the engineer's edits."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.hours.local_time import HOUR_S, local_s, sight_reach_h
from ionodesk.hours.proposal import DAYLIGHT, Span, WindowSettings
from ionodesk.hours.windows import Window
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.proposals import Published, published_for
from ionodesk.threat.builtin import BUILTIN_MODELS

STORM_MODEL = BUILTIN_MODELS["conus"]
"""Storm fronts come at any hour, so no window is proposed with less than this."""


def published_at(site: Site) -> Published:
    """Give the published threat model and σ_vig of a site's region."""
    return _published_at(site.lat_deg, site.lon_deg)


@lru_cache(maxsize=8)
def _published_at(lat_deg: float, lon_deg: float) -> Published:
    """The magnetic field is slow to compute, and fingerprints ask for it often."""
    return published_for(Airport(lat_deg=lat_deg, lon_deg=lon_deg))


def keeps_hours(site: Site) -> bool:
    """Tell whether plasma bubbles reach a site."""
    return published_at(site).model != STORM_MODEL


def margin_s(site: Site, settings: WindowSettings) -> float:
    """Find how long before and after an episode's local time an aircraft at the airport could meet it."""
    return HOUR_S * sight_reach_h(site.lat_deg, site.mask_deg) + 60 * settings.guard_min


def local_span(event: Event) -> Span | None:
    """Give an episode's first and last moment in the local time of its pierce point, if that is known."""
    if event.ipp_lon_deg is None:
        return None
    return local_s(event.start, event.ipp_lon_deg), local_s(event.end, event.ipp_lon_deg)


def seen_from(window: Window, events: Iterable[Event], site: Site, settings: WindowSettings) -> list[Event]:
    """Pick the episodes that count in a window.

    One that may be a plasma bubble counts where an aircraft could have seen it. Any other may be a storm
    front, which can come at any hour, and so counts in every window.
    """
    wide_s, has_bubbles = margin_s(site, settings), keeps_hours(site)

    def counts(event: Event) -> bool:
        span = local_span(event)
        if span is None or not has_bubbles or DAYLIGHT.meets(*span):
            return True
        return window.meets(span[0] - wide_s, span[1] + wide_s)

    return list(filter(counts, events))


def hours_in_sight(window: Window, site: Site) -> list[int]:
    """List the local hours of the pierce points that an aircraft can use in a window."""
    reach_h = sight_reach_h(site.lat_deg, site.mask_deg)
    first, stop = math.floor(window.from_h - reach_h), math.ceil(window.from_h + window.length_h + reach_h)
    return sorted({hour % 24 for hour in range(first, stop)})


def with_windows(study: Study, windows: Sequence[Window]) -> Study:
    """Give the active case these windows."""
    return study.with_value(f"screening.cases.{study.screening.active}.windows", tuple(windows))


def edited_windows(study: Study, windows: Sequence[Window]) -> Study:
    """Give the active case the engineer's windows, whose hours and months later assessments keep."""
    return with_windows(study, windows).with_value("hours.keep_windows", True)
