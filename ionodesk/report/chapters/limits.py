"""Chapter 7: the limits and assumptions that bear on the conclusion, the unchecked defaults first."""

from ionodesk.charts.content import Column, Heading, Table, setting_text
from ionodesk.notices import with_code
from ionodesk.report.blocks import Block, Keyed, Ref, items, say
from ionodesk.report.chapters import broadcast, evidence
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.labels import groups, is_within
from ionodesk.report.section import Section
from ionodesk.settings import declarations
from ionodesk.wording import listed

_OF_METHOD = (
    "A threat model that is drawn around measured episodes holds what was seen. It says nothing of fronts "
    "that the stations missed, or that the period did not bring.",
    "The ionosphere is taken as a thin shell at a height of 350 km, and a front as a straight ramp of delay. "
    "At most two satellites are affected at the same time.",
    "A steep gradient can make a receiver lose the signal. Its steepest part may then go unmeasured.",
    "The measurement of steep fronts over several stations has been validated on simulated networks only.",
    "The independent check tries random aircraft. It can find a fault in the values, but cannot prove that "
    "there is none.",
    "The availability counts the satellite geometry and satellite outages. It does not count scintillation, "
    "interference, or faults of the ground station.",
)


def chapter(argument: Argument) -> Section:
    """What a checker should question first."""
    blocks: list[Block] = [Heading("Defaults that were not checked")]
    if (table := _unchecked(argument)).rows:
        blocks += [
            say(
                "The values "
                "in ", Ref("unchecked"), " are defaults of IonoDesk from the wider literature. They "
                "were not checked against the standards, and this study has not changed them. Check each "
                "against your own copy.",
            ),
            Keyed("unchecked", table),
        ]  # fmt: skip
    for model in (model for model in argument.models if model.unchecked):
        blocks.append(f"These parts of the threat model '{model.name}' were not checked against a source:")
        blocks += items([f"{text[:1].upper()}{text[1:]}." for text in model.unchecked])
    if len(blocks) == 1:
        blocks.append("The conclusion rests on no such default.")
    if cautions := _cautions(argument):
        blocks += [Heading("Limits of this study"), *items(cautions)]
    if assumed := argument.study.campaign.assumptions:
        blocks += [Heading("What the last whole assessment assumed"), *items(assumed)]
    blocks += [Heading("Limits of the method"), *items(_OF_METHOD)]
    blocks.append(say(Ref("annex-record"), " lists the warnings that arose while computing."))
    return Section("Limits and assumptions", blocks)


def _unchecked(argument: Argument) -> Table:
    sections = (evidence.chapter(argument), broadcast.chapter(argument))
    rows: dict[tuple[str, ...], None] = {}
    for group in groups(argument.study):
        if any(is_within(group.path, s.settings) and not is_within(group.path, s.unused) for s in sections):
            for value in group.values:
                for name, declared in declarations(type(value)).items():
                    if declared.unchecked and getattr(value, name) == declared.default:
                        default = setting_text(declared, declared.default)
                        rows[group.title, declared.label, default, declared.help] = None
    columns = [Column(label) for label in ("Group", "Setting", "Value", "Meaning")]
    return Table("Unchecked defaults", columns, list(rows))


def _cautions(argument: Argument) -> list[str]:
    owners: dict[str, list[str]] = {}
    for own in argument.screened:
        assert own.result is not None
        for text in own.result.cautions:
            if not with_code("points-only", [text]) and text not in own.result.screening.threat.caveats:
                owners.setdefault(text, []).append(own.case.name)
    return [f"{listed(names)}: {text}" for text, names in owners.items()]
