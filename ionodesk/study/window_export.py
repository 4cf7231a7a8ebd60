"""Exporting the broadcast values of a case with windows."""

from pathlib import Path

from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.window_changes import changes_step


def write_joined_broadcast(path: Path, study: Study, results: Results, progress: Progress) -> None:
    """Write the active case's values over its span. The file may travel alone, so it carries the verdict."""
    name = study.screening.case.name
    conclusion = conclude(study, results, stage(progress, 0, 0.8))
    outcome = results.outcome(changes_step(name), study, stage(progress, 0.8, 1))
    doubts = [
        text for case in conclusion.cases if case.name == name for text in (case.sentence, *case.caveats)
    ]
    outcome.value.write_broadcast(path, synthetic=outcome.synthetic or conclusion.synthetic, doubts=doubts)
