"""The study with which the window starts."""

from ionodesk.study.document import Study


def new_study() -> Study:
    """It differs from `Study()`, whose defaults give stored studies their meaning and so never change."""
    study = Study()
    return study.replace(screening=study.screening.with_case(study.screening.case.for_service()))
