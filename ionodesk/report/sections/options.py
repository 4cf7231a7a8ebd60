"""The chapter on the alternatives to the submitted case, and the annex on the options."""

from ionodesk.charts.content import Heading
from ionodesk.errors import IonoDeskError
from ionodesk.figures import options as figures
from ionodesk.figures.siting import siting_facts, siting_map
from ionodesk.report.blocks import Block, items
from ionodesk.report.section import Section, Sources
from ionodesk.study.case_differences import differing_settings
from ionodesk.study.options.adoption import adoption
from ionodesk.study.options.places import Layout, lack_of_layout
from ionodesk.study.options.table import Figure
from ionodesk.study.parts.screening import Case
from ionodesk.study.steps.options import OPTIONS, SITING, figure_step, has_real_sky, standard_step, submitted
from ionodesk.wording import listed, percent_down

_MOST_DIFFERENCES = 4


def chapter(sources: Sources) -> Section | None:
    """Give the alternatives one table, and say how the result depends on the constellation."""
    study, blocks = sources.study, list[Block]()
    adopted, concluded = adoption(study), study.screening.concluded
    table = sources.attempt(OPTIONS) if adopted and OPTIONS.name in study.results else None
    if adopted:
        blocks += [f"The submitted case is the option '{adopted.name}'.", *items(adopted.changes)]
    cases = {case.name: _alternative(case, concluded[0], sources) for case in study.screening.alternatives}
    if table or cases:
        blocks += [
            "The alternatives below were screened too. They are not submitted, and get no verdict.",
            figures.alternatives_table(table, adopted.name if adopted else "", cases),
        ]
    title = "The alternatives" if blocks else "The dependence on the constellation"
    for case in filter(has_real_sky, concluded):
        real, standard = sources.attempt(figure_step(case.name)), sources.attempt(standard_step(case.name))
        if real and standard:
            blocks.append(
                f"With the standard 24 satellites in place of the real ones, the worst runway end of "
                f"{case.name} would be available for {percent_down(standard.availability_worst_end)} of the "
                f"time, and not for {percent_down(real.availability_worst_end)}. The submitted figure holds "
                "only while the constellation stays as full as it was."
            )
    return Section(title, blocks, key="alternatives") if blocks else None


def _alternative(case: Case, submitted_case: Case, sources: Sources) -> tuple[str, Figure | str]:
    differences = differing_settings([submitted_case, case])
    differs = listed((f"{label}: {own}" for label, (_, own) in differences), _MOST_DIFFERENCES) or "nothing"
    if not case.serves:
        return differs, "points only"
    try:
        return differs, sources.get(figure_step(case.name))
    except IonoDeskError as error:
        return f"{differs}. {error}", "not screened"


def annex(sources: Sources) -> Section:
    """Give all the options, the sensitivities, and the siting map."""
    table, adopted = sources.get(OPTIONS), adoption(sources.study)
    name = adopted.name if adopted else ""
    blocks: list[Block] = [
        figures.options_facts(table, name),
        figures.options_table(table, adopted=name),
        figures.options_chart(table),
        figures.changes_table(table),
        figures.sensitivities_table(table),
    ]
    study = submitted(sources.study)
    if not lack_of_layout(study) and (curve := sources.attempt(SITING)):
        layout = Layout.of(study)
        blocks += [Heading("Siting"), siting_facts(curve, layout), siting_map(curve, layout)]
    return Section("Options and siting", blocks, settings=["options"])
