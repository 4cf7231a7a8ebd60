"""Thresholds, fronts and the catalogue of a study."""

from collections.abc import Sequence
from typing import Any

from ionodesk.fronts.event import Event
from ionodesk.fronts.review import catalogue
from ionodesk.study.document import Study
from ionodesk.study.step import Step

CATALOGUE: Step[tuple[Event, ...]] = Step(
    "catalogue",
    "Catalogue of fronts",
    lambda study, run: catalogue((), study.fronts.verdicts, study.fronts.imported),
    reads=lambda study: (study.fronts.verdicts, study.fronts.imported),
    synthetic=lambda events: any(event.synthetic for event in events),
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """All that can be computed for this study."""
    return [CATALOGUE] if study.fronts.verdicts or study.fronts.imported else []
