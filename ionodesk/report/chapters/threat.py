"""Chapter 5: each threat model against the episodes, and the nominal gradient."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ionodesk.charts.content import Column, Heading, Table, Tone
from ionodesk.figures.gradients import ccdf_chart
from ionodesk.figures.threat import threat_space
from ionodesk.fronts.event import Event
from ionodesk.report.blocks import Block, Keyed, MarkedTable, Ref, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.episodes import breaches
from ionodesk.study.steps.threat import compare, measured_front
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed

_MOST_ROWS = 6
_OPENING = (
    "A threat model bounds the slope, the speed, the width and the total delay of the fronts that the ground "
    "station must assume to be possible. Slopes are slant, at the L1 frequency, per km on a shell at a "
    "height of 350 km. A model holds an episode only if it holds the episode's error bounds too."
)


def chapter(argument: Argument) -> Section:
    """Why the model holds what was seen, or where it does not."""
    blocks: list[Block] = [_OPENING]
    for model in argument.models:
        blocks += [Heading(f"The model '{model.name}'"), *_model(model, argument)]
    blocks += [Heading("The nominal gradient, σ_vig"), *_sigma_vig(argument)]
    own = any(model in argument.study.threat.models for model in argument.models)
    used = ["threat.envelope"] if own else []
    if argument.evidence.sigma_vig:
        used.append("survey.sigma_vig")
    return Section("The threat model and the nominal gradient", blocks, settings=used)


def model_text(model: ThreatModel) -> str:
    """Describe the bounds of a threat model in words."""
    slopes = [f"{slope:g} mm/km at {at:g}°" for at, slope in model.slope_by_elevation]
    if len({slope for _, slope in model.slope_by_elevation}) == 1:
        slopes = [f"{model.slope_by_elevation[0][1]:g} mm/km at every elevation"]
    by_speed = listed((f"{slope:g} mm/km at {at:g} m/s" for at, slope in model.slope_by_speed), 50)
    return (
        f"The maximum {'vertical' if model.vertical else 'slant'} slope is {listed(slopes, 50)}. "
        + (f"It is also limited to {by_speed}. " if by_speed else "")
        + f"Fronts move{' eastward' if model.eastward else ''} at {model.min_speed_m_s:g} to "
        f"{model.max_speed_m_s:g} m/s. "
        f"They are {model.min_width_km:g} to {model.max_width_km:g} km wide, and change the delay by at most "
        f"{model.max_delay_m:g} m."
    )


def _model(model: ThreatModel, argument: Argument) -> list[Block]:
    source = f"Source: {model.source.rstrip('.')}. " if model.source else "The model names no source. "
    blocks: list[Block] = [source + model_text(model), *warnings(model.caveats)]
    if windows := argument.windows_under(model):
        when = "; ".join(dict.fromkeys(window.text for window, _ in windows))
        blocks.append(f"It holds {when}. Bubbles that no aircraft could have seen then do not count here.")
    events = [event for event in argument.episodes_under(model) if event.slope_mm_km is not None]
    if not events:
        return [
            *blocks,
            "There is no episode with a slope, so the model has not been compared with any data.",
        ]
    out, unbounded = len(breaches(events, model)), sum(not event.bounded for event in events)
    said = f"Of the {counted(len(events), 'episode')} with a slope that were not rejected, "
    said += f"the model fails to hold {out:,}." if out else "none is known to lie outside the model."
    if unbounded:
        said += f" For {unbounded:,} the slope is unknown, so it may lie outside."
    figure, table = f"space-{model.name}", f"margins-{model.name}"
    chart = threat_space(compare(events, [model]), model, [])
    return [
        *blocks,
        say(said, " ", Ref(figure), " shows them all, and ", Ref(table), " those with the least margin."),
        Keyed(figure, replace(chart, title=f"The episodes against the model '{model.name}'")),
        Keyed(table, _margins(events, model, argument.evidence.unreviewed)),
    ]


def nearest_limit(events: Sequence[Event], model: ThreatModel) -> list[tuple[Event, float, float, str]]:
    """Rank the events by how near they come to the model's limit.

    Each has the elevation at which it comes nearest to the model, its slope there, and why it is outside.

    Those outside come first, and then those that use most of the allowed slope.
    """
    reasons = {each.front.label: each.reasons[0] for each in breaches(events, model)}
    ranked = []
    for event in events:
        corners = ((at, top, float(model.slant_slope_mm_km(at))) for at, top in measured_front(event).corners)
        at_deg, top_mm_km, allowed_mm_km = max(corners, key=lambda corner: corner[1] / corner[2])
        reason = reasons.get(event.label, "") if reasons and breaches([event], model) else ""
        ranked.append((not reason, -top_mm_km / allowed_mm_km, (event, at_deg, top_mm_km, reason)))
    return [entry for *_, entry in sorted(ranked, key=lambda each: each[:2])]


def _margins(events: Sequence[Event], model: ThreatModel, unreviewed: Sequence[Event]) -> Table:
    rows, tones = [], list[Tone]()
    for event, at_deg, top_mm_km, reason in nearest_limit(events, model)[:_MOST_ROWS]:
        state = f"outside: {reason}" if reason else "inside" if event.bounded else "not known: no upper bound"
        top = f"{math.ceil(top_mm_km)}" if event.bounded else f"unknown, at least {math.floor(top_mm_km)}"
        review = "not reviewed" if event in unreviewed else "accepted"
        rows.append((event.label, review, at_deg, top, float(model.slant_slope_mm_km(at_deg)), state))
        tones.append("danger" if reason else "ink" if event.bounded else "warning")
    columns = [
        Column("Episode"), Column("Review"), Column("Nearest at elevation", "deg", ".0f"),
        Column("Slope to hold", "mm/km"), Column("Model", "mm/km", ".0f"), Column("Place"),
    ]  # fmt: skip
    return MarkedTable(
        f"The episodes with the least margin to the model '{model.name}'",
        columns,
        rows,
        tones=tones,
        marked="Place",
    )


def _sigma_vig(argument: Argument) -> list[Block]:
    evidence = argument.evidence
    values = listed(dict.fromkeys(f"{each.case.gbas.sigma_vig_mm_km:g}" for each in evidence.cases))
    opening = (
        "σ_vig is the standard deviation of the vertical gradient in quiet hours. The aircraft uses it to "
        f"bound its ordinary ionospheric error. Before any inflation, this study takes {values} mm/km."
    )
    if (sigma_vig := evidence.sigma_vig) is None:
        why = evidence.sigma_vig_lack.text if evidence.sigma_vig_lack else "The study has no quiet hours."
        return [f"{opening} That is an assumption, and was not measured. {why}"]
    if sigma_vig.hidden:
        return [f"{opening} That is an assumption. {sigma_vig.notices[0].replace('sigma_vig', 'σ_vig')}"]
    return [
        say(
            f"{opening} The quiet hours of {counted(sigma_vig.days, 'day')} give "
            f"{sigma_vig.sigma_vig_mm_km:.2f} mm/km, from {counted(sigma_vig.used.samples, 'sample')} "
            f"{sigma_vig.scope} "
            "(", Ref("sigma-vig"), "). That includes the errors of the measurement. If they are taken away "
            f"instead, {sigma_vig.lowest_mm_km:.2f} mm/km remain. ",
            " ".join(sigma_vig.notices).replace("sigma_vig", "σ_vig"),
        ),
        Keyed("sigma-vig", ccdf_chart(sigma_vig)),
    ]  # fmt: skip
