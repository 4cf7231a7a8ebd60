"""The report's chapter on the threat model."""

from ionodesk.report.content import Content, Heading
from ionodesk.report.figures import threat as figures
from ionodesk.report.section import Section, Sources
from ionodesk.study.steps.threat import THREAT, steps
from ionodesk.threat.builtin import BUILTIN_MODELS


def sections(sources: Sources) -> list[Section]:
    """Each of the study's own models, and the catalogue against those and the published ones."""
    if not steps(sources.study):
        return []
    part, found = sources.study.threat, sources.get(THREAT)
    if not (part.models or found.fronts):
        return []
    overlays = [model for name, model in BUILTIN_MODELS.items() if name in part.overlays]
    blocks: list[Heading | Content] = [
        "Slopes are slant, at L1, per km on the 350 km shell. An event lies outside a model if its estimate "
        "or one of its error bounds does. A model drawn round measured events holds what was seen, and "
        "says nothing of fronts that the stations missed or that the period did not bring."
    ]
    for model in part.models:
        blocks += [
            Heading(f"Model {model.name}"),
            figures.model_facts(found, model),
            figures.threat_space(found, model, overlays),
            figures.corners_table(model, "slope_by_elevation"),
        ]
        if model.slope_by_speed:
            blocks.append(figures.corners_table(model, "slope_by_speed"))
    blocks.append(Heading("Comparison with published models"))
    if not part.models:
        blocks += [figures.threat_space(found, None, overlays), *found.cautions]
    blocks.append(figures.models_table([*part.models, *BUILTIN_MODELS.values()], found))
    if found.fronts:
        blocks.append(figures.outside_table(found))
    summary = figures.model_facts(found, part.models[-1]).items if part.models else ()
    return [Section("Threat model", blocks, summary, ["threat.envelope"])]
