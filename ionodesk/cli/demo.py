"""`ionodesk demo`: the example study."""

from pathlib import Path

import click

from ionodesk.cli.display import require_window
from ionodesk.cli.options import OUTPUT_FILE, json_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.cli.running import Runner
from ionodesk.study.registry import with_results
from ionodesk.study.storage import write_study
from ionodesk.wording import percent_down


@click.command("demo")
@click.option("--no-window", is_flag=True, help="Print the results, and open nothing.")
@click.option(
    "--save", metavar="STUDY", type=OUTPUT_FILE, help="Save the study, with its data in a folder beside it."
)
@click.option(
    "--bubbles", is_flag=True,
    help="Build the second example: an airport at a low latitude, with plasma bubbles.",
)  # fmt: skip
@json_option
def command(no_window: bool, save: Path | None, bubbles: bool, as_json: bool) -> int:
    """Build the example study, on synthetic data, and open it.

    With --json no window opens.
    """
    window = not (no_window or as_json)
    if window:
        require_window()
    if save or not window:
        (_build_with_bubbles if bubbles else _build)(save, as_json)
    if not window:
        return 0
    from ionodesk.ui.app import run_window

    return run_window(lambda shown: shown.files.open(save) if save else shown.open_demo(bubbles=bubbles))


def _build_with_bubbles(save: Path | None, as_json: bool) -> None:
    from ionodesk.study.bubble_demo import bubble_demo_study
    from ionodesk.study.conclusion import conclusion_so_far

    runner = Runner()
    study = bubble_demo_study(runner, save and save.with_name(f"{save.stem}-data"), TerminalProgress())
    conclusion = conclusion_so_far(study, runner)
    if save:
        write_study(save, study)
    if as_json:
        print_json({"synthetic": True, "conclusion": conclusion.record()})
        return
    then = f"Saved {save}. For its hours of service, run: ionodesk hours {save} --propose"
    print_lines([study.notes, *conclusion.lines(), then if save else "Give --save STUDY to go on from here."])


def _build(save: Path | None, as_json: bool) -> None:
    from ionodesk.figures.screening_words import check_text
    from ionodesk.study.demo import demo_study
    from ionodesk.study.steps.fronts import FRONTS, events_json
    from ionodesk.study.steps.screening import active_step, screening_json

    runner = Runner()
    study = demo_study(runner, save and save.with_name(f"{save.stem}-data"), TerminalProgress())
    fronts, case = runner.run(FRONTS, study), runner.run(active_step(study), study)
    if save:
        write_study(save, with_results(study, runner))
    screening = screening_json(case)
    if as_json:
        catalogue = {"events": events_json(fronts.events), "episodes": events_json(fronts.episodes)}
        print_json({"synthetic": True, **catalogue, "screening": screening})
        return
    weighted = case.service.overall.weighted if case.service else 0.0
    front, measured = study.front, sum(event.status == "estimated" for event in fronts.events)
    print_lines(
        [
            f"{study.title}: {measured} crossings of a front measured.",
            f"The strongest above 15 deg: {front.slope_mm_km:.0f} mm/km slant, {front.width_km:.0f} km wide, "
            f"{front.speed_m_s:.0f} m/s toward {front.direction_deg:.0f} deg.",
            f"Under {case.case.threat}, with the option '{case.case.name}': largest MIEV "
            f"{screening['max_miev_m']:.1f} m before inflation. With satellite outages, the availability is "
            f"{percent_down(weighted)}. The target is {'met' if screening['meets_target'] else 'missed'}.",
            *([check_text(case.service.check)] if case.service else []),
            *([f"Saved {save}. For the other options, run: ionodesk options {save}"] if save else []),
        ]
    )
