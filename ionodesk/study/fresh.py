"""The one way in which a new study begins."""

from collections.abc import Collection

from ionodesk.study.document import Study


def new_study() -> Study:
    """Make a study whose case is screened as a real station would screen it.

    It differs from `Study()`, whose defaults give stored studies their meaning and so never change.
    """
    return as_new(Study())


def as_new(study: Study, kept: Collection[str] = ()) -> Study:
    """Give the active case the values of a new study, but for those at or below the paths in `kept`."""
    path = f"screening.cases.{study.screening.active}."
    own = [each.removeprefix(path) for each in kept if each.startswith(path)]
    if any(path.startswith(f"{each}.") for each in kept):
        return study
    return study.replace(screening=study.screening.with_case(study.screening.case.as_a_station(own)))
