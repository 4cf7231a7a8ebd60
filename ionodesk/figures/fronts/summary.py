"""The answer of the Fronts workspace: how steep the days on show were, and what could not be seen."""

from collections.abc import Sequence

from ionodesk.charts.content import Fact, Facts
from ionodesk.figures.threat import outside_text
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.review import Verdict, verdicts_of
from ionodesk.study.steps.threat import compare
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed


def fronts_facts(fronts: Fronts, verdicts: Sequence[Verdict], model: ThreatModel) -> Facts:
    """Sum up the episodes that were not rejected, against a threat model."""
    decisions = [each.decision if each else "undecided" for each in verdicts_of(fronts.episodes, verdicts)]
    kept = [episode for episode, each in zip(fronts.episodes, decisions, strict=True) if each != "rejected"]
    unknown = sum(not episode.bounded for episode in kept)
    facts = [Fact("Episodes", f"{len(fronts.episodes):,}")]
    sentence = "No episode is left." if fronts.episodes else "None of the tests found a disturbance."
    if kept:
        steepest, compared = kept[0], compare(kept, [model])
        out = len(compared.breaches[model.name])
        slope = f"{steepest.slope_mm_km:.0f} mm/km" if steepest.bounded else "Unknown"
        facts += [
            Fact("Steepest slant slope", slope, "warning" if unknown else "ink"),
            Fact(
                f"Outside {model.name}",
                outside_text(compared, model.name),
                "danger" if out else "warning" if unknown else "good",
            ),
            Fact("Not reviewed", f"{decisions.count('undecided'):,}"),
        ]
        sentence = (
            f"The slope of {steepest.label} is {steepest.text_of('slope_mm_km')} mm/km, "
            f"at an elevation of {steepest.elevation_deg:.0f} deg."
        )
    return Facts(facts, f"{sentence} Thresholds: {fronts.thresholds.label}.", unseen(fronts, unknown))


def unseen(fronts: Fronts, unknown: int = 0) -> list[str]:
    """Say what the search could not see or measure, the gravest first."""
    caveats = []
    if unknown:
        caveats.append(f"The slope is unknown for {counted(unknown, 'episode')}, and may be of any size.")
    if names := fronts.unpaired:
        caveats.append(
            f"No other station is near {listed(names, 4)}, so a wall that keeps pace with a pierce point is "
            "not seen there."
        )
    if names := fronts.faulty_codes:
        caveats.append(f"The codes of {listed(names, 4)} jump, so a wall that breaks the lock may be missed.")
    return caveats
