"""Every step of a study, and how its stored results stand."""

import importlib
from typing import Any

from ionodesk.study.analyses import analyses
from ionodesk.study.document import Study
from ionodesk.study.step import Results, Step


def all_steps(study: Study) -> dict[str, Step[Any]]:
    """List the steps by name, in the order of the work."""
    topics = (topic for declared in analyses(study).values() for topic in declared.steps)
    modules = (importlib.import_module(f"ionodesk.study.steps.{topic}") for topic in topics)
    return {step.name: step for module in modules for step in module.steps(study)}


def stale_steps(study: Study) -> list[Step[Any]]:
    """The steps whose stored result no longer follows from the study."""
    held = (step for name, step in all_steps(study).items() if name in study.results and not step.is_summary)
    return [step for step in held if study.results[step.name].fingerprint != step.fingerprint(study)]


def with_results(study: Study, results: Results) -> Study:
    """The study with the headline of each result computed so far, less those of steps that it has lost."""
    stored, steps = {}, all_steps(study)
    for name, step in steps.items():
        latest = results.latest(step)
        is_of_another_day = latest and latest.study.campaign.shown != study.campaign.shown
        if latest and is_of_another_day and step.describes_a_day(study) and not results.current(step, study):
            latest = None
        known = [each for each in (latest and latest.stored, study.results.get(name)) if each]
        if known:
            fingerprint = step.fingerprint(study)
            stored[name] = next((each for each in known if each.fingerprint == fingerprint), known[0])
    return results.remembering(study).replace(results=stored)
