"""A case's windows in a study: which episodes count in each, and the engineer's edits."""

from collections.abc import Iterable, Sequence

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.hours.local_time import HOUR_S, local_s, sight_reach_h
from ionodesk.hours.proposal import Span, WindowSettings
from ionodesk.hours.windows import Window
from ionodesk.study.document import Study


def margin_s(site: Site, settings: WindowSettings) -> float:
    """Find how long before and after an episode's local time an aircraft at the airport could meet it."""
    return HOUR_S * sight_reach_h(site.lat_deg, site.mask_deg) + 60 * settings.guard_min


def local_span(event: Event) -> Span | None:
    """Give an episode's first and last moment in the local time of its pierce point, if that is known."""
    if event.ipp_lon_deg is None:
        return None
    return local_s(event.start, event.ipp_lon_deg), local_s(event.end, event.ipp_lon_deg)


def seen_from(window: Window, events: Iterable[Event], site: Site, settings: WindowSettings) -> list[Event]:
    """Pick the episodes that an aircraft could have seen in a window. One without a place counts in all."""
    wide_s = margin_s(site, settings)
    spans = ((event, local_span(event)) for event in events)
    return [
        event for event, span in spans if span is None or window.meets(span[0] - wide_s, span[1] + wide_s)
    ]


def with_windows(study: Study, windows: Sequence[Window]) -> Study:
    """Give the active case these windows."""
    return study.with_value(f"screening.cases.{study.screening.active}.windows", tuple(windows))


def edited_windows(study: Study, windows: Sequence[Window]) -> Study:
    """Give the active case the engineer's windows, whose hours and months later assessments keep."""
    return with_windows(study, windows).with_value("hours.keep_windows", True)
