"""The edits that `ionodesk study`, the Python interface and the window share."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from ionodesk.errors import FileError, SettingError
from ionodesk.filesystem import ordinary
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.notices import notify
from ionodesk.study.archive.inputs import Role, gather_inputs
from ionodesk.study.archive.links import linked_files
from ionodesk.study.archive.sorting import gather_archive
from ionodesk.study.campaign import filed, showing, without_days
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.review import Review
from ionodesk.wording import counted, listed

Use = Role | Literal["days"]
"""`days` are data that are sorted into the campaign's days at once."""


def with_files(
    study: Study, paths: Sequence[Path], use: Use, progress: Progress = silent, pool: Pool | None = None
) -> Study:
    """The study with the files at these paths."""
    if absent := [path for path in paths if not path.exists()]:
        raise FileError(absent[0], "does not exist")
    role: Role = "data" if use == "days" else use
    finding = stage(progress, 0, 0.2 if use == "days" else 1)
    files, skipped = (
        gather_archive(paths, finding) if role == "archive" else gather_inputs(paths, role, finding)
    )
    for text in skipped:
        notify(text)
    study = study.with_inputs(files)
    if use == "days":
        study = sorted_into_days(study, stage(progress, 0.2, 1), pool)
    return study.logging(f"Added {counted(len(files), 'file')} as {use}.")


def sorted_into_days(study: Study, progress: Progress, pool: Pool | None) -> Study:
    """The study with its loaded files among its days, and with one day on show."""
    study = filed(study, progress, pool)
    return showing(study, study.campaign.shown[:1])


def without_paths(study: Study, paths: Iterable[Path]) -> Study:
    """The study without the files at or below these paths, which need no longer exist."""
    for path in paths:
        folder = ordinary(path.absolute()).resolve()
        gone = [f for f in linked_files(study) if ordinary(f.path).resolve().is_relative_to(folder)]
        if not gone:
            raise SettingError(f"The study has no file at {path}.")
        study = study.without_inputs(gone).logging(
            f"Removed {listed(dict.fromkeys(f.path.name for f in gone), 5)}."
        )
    return study


def with_days_removed(study: Study, dates: Sequence[date]) -> Study:
    """The study without these days. Their verdicts stay."""
    return without_days(study, dates).logging(f"Removed {listed(map(str, dates))}.") if dates else study


def with_airport_set(study: Study, airport: Airport) -> Study:
    """The study at this airport."""
    if airport == study.airport:
        return study
    return study.with_value("airport", airport).logging(f"Set the airport {airport.label}.")


def with_verdicts(
    study: Study, review: Review, events: Sequence[Event], decision: Decision, note: str | None
) -> Study:
    """The study with one verdict on these episodes. With no note, each keeps the one that it has."""
    part = study.fronts.with_verdicts(events, decision, note, review.judged)
    labels = listed((event.label for event in events), 5)
    return study.replace(fronts=part).logging(f"{labels}: {decision} by script. {note or ''}".strip())
