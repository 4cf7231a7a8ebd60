"""The one way in which a new study begins."""

from collections.abc import Collection
from functools import cache

from ionodesk.study.document import Study

_AS_A_STATION = {
    "service.cover": "service",
    "service.range_errors": "simulation",
    "span.step_s": 60.0,
    "inflation.method": "targeted",
}
"""Where a new case differs from the defaults, which give stored studies their meaning and so never change."""


@cache
def new_study() -> Study:
    """Make a study whose case is screened as a real station would screen it."""
    return as_a_station(Study())


def as_a_station(study: Study, kept: Collection[str] = ()) -> Study:
    """Give the active case the values of a new study, but for those at or below the paths in `kept`."""
    for key, value in _AS_A_STATION.items():
        path = f"screening.cases.{study.screening.active}.{key}"
        if not any(f"{path}.".startswith(f"{own}.") for own in kept):
            study = study.with_value(path, value)
    return study
