"""What the tests of the report put into a study, and how they read a report back."""

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.report.blocks import words_of
from ionodesk.study.parts.screening import Case

COLORADO_SPRINGS = Site(name="KCOS", lat_deg=38.81, lon_deg=-104.70, heading_deg=180)


def with_airport(study):
    case = Case(name="Springs", site=COLORADO_SPRINGS)
    return study.with_value("screening.cases.0", case.replace(span=case.span.replace(hours=1)))


def made_up(slope_mm_km, hour=0, **more):
    start = 7.5e8 + 3600 * hour
    fields = {
        "satellite": "G28",
        "start": start,
        "end": start + 600,
        "elevation_deg": 70,
        "origin": "imported",
    }
    return Event(
        **fields | more, slope_mm_km=slope_mm_km, slope_mm_km_range=(slope_mm_km - 5, slope_mm_km + 5)
    )


def with_catalogue(study):
    return study.with_value("fronts.imported", (made_up(100), made_up(200, 1), made_up(300, 2)))


def text_of(*sections):
    return "\n".join(
        words for each in sections for block in (each.title, *each.blocks) for words in words_of(block)
    )
