"""The one record by which an analysis joins the study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from pydantic import Field

from ionodesk.settings import Stored
from ionodesk.study.following import Follower

P = TypeVar("P", bound=Stored)


@dataclass(frozen=True)
class Analysis:
    """What the rest of the program must know of one part of the study."""

    steps: tuple[str, ...]
    """The modules of `study/steps/` that compute from it. They are named, since they import the study."""
    followers: Callable[[Any], Iterable[Follower]]
    """Given the part, lists its settings that follow the airport."""


def analysis(part: type[P], *steps: str, followers: Callable[[P], Iterable[Follower]] = lambda part: ()) -> P:
    """Declare a field of `Study` that holds the settings of an analysis."""
    field: Any = Field(default_factory=part)
    field.metadata.append(Analysis(steps, followers))
    return cast("P", field)


def analyses(study: Stored) -> dict[str, Analysis]:
    """List the analyses of a study by their fields, in the order of the work."""
    fields = type(study).model_fields.items()
    return {name: each for name, field in fields for each in field.metadata if isinstance(each, Analysis)}
