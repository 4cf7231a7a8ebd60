"""The records by which anything becomes a row of the options."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ionodesk.jobs.progress import Progress
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Results, Step

Standing = Literal["approvable", "study"]
"""Whether today's standards and aircraft allow it."""
LESS_SERVICE = 5
"""From this effort on, a change gives up a part of the service, or needs more than the one station."""


@dataclass(frozen=True)
class Change:
    """One thing that a provider can do."""

    name: str
    """A few words, by which it is adopted."""
    text: str | Callable[[Study], str]
    """A sentence that says what changes. A function is given the study to which the change is applied."""
    apply: Callable[[Study], Study]
    """Edits the active case, the airport, or another part of the study."""
    effort: int
    """What it asks of the provider: 1 a setting, 2 equipment, 3 the site, 5 less service, 8 new stations."""
    standing: Standing = "approvable"

    def said_of(self, study: Study) -> str:
        """Say what changes in this study."""
        return self.text if isinstance(self.text, str) else self.text(study)


@dataclass(frozen=True)
class Bench:
    """What a lever may look at."""

    study: Study
    """Before any option, with the case in question active."""
    results: Results
    progress: Progress

    @property
    def case(self) -> Case:
        """The case in question."""
        return self.study.screening.case


@dataclass(frozen=True)
class Lever:
    """One kind of change. A combination has at most one change of each lever."""

    name: str
    offers: Callable[[Bench], Iterable[Change]]
    """Lists its changes, the mildest first. With `notify` it says why it has none.

    A change after the first is tried only while nothing meets the target with less effort."""
    reads: Callable[[Study], object] = lambda study: ()
    needs: Callable[[Study], Sequence[Step[Any]]] = lambda study: ()
    """As a step's, for what the changes depend on besides the case and the airport."""


def with_case_value(study: Study, key: str, value: object, of_airport: str = "") -> Study:
    """Set a value of the active case, and the airport's value at the path `of_airport` if the case has it."""
    path = f"screening.cases.{study.screening.active}.{key}"
    if of_airport and study.airport and study.at(f"airport.{of_airport}") == study.at(path):
        study = study.with_value(f"airport.{of_airport}", value)
    return study.with_value(path, value)
