"""The chapter on a planned monitoring network."""

from ionodesk.errors import IonoDeskError
from ionodesk.figures import network as figures
from ionodesk.report.blocks import Block, say
from ionodesk.report.section import Section, Sources
from ionodesk.study.steps.network import CURVES, GAIN, NO_ARCHIVE, YEAR, has_archive

_TITLE = "A monitoring network"
_PURPOSE = (
    "Stations around the airport can watch each satellite for fronts (Caamano et al. 2021). While they see "
    "none, the ground station need only assume the steepest front that they could have missed. No GBAS "
    "standard provides for this, so this chapter is a study, and no requirement is met by it."
)
_METHOD = (
    "The stations test the rate of each delay, and the differences between their delays. The undetected "
    "slope is the steepest that can lie between the ground station and an aircraft before an alert takes "
    "effect. The slope for screening also bounds the error of a front outside the network, through which an "
    "aircraft has flown. The guarantee was tried on simulated fronts only."
)


def chapter(sources: Sources) -> Section:
    """Give the layout, its guarantee, and its gain on a calm day and over a year."""
    try:
        gain, curves = sources.get(GAIN), sources.get(CURVES)
    except IonoDeskError as error:
        return Section(
            _TITLE, [say(f"The network's gain cannot be given. {error}", tone="warning")], key="network"
        )
    network = sources.study.network
    blocks: list[Block] = [
        _PURPOSE,
        figures.gain_facts(gain),
        figures.layout_chart(network, gain.quiet.case),
        figures.layout_table(network),
        _METHOD,
        figures.undetected_table(gain.trial),
        figures.basis_table(gain),
        figures.curves_chart(curves),
        figures.curves_note(curves),
    ]
    if has_archive(sources.study) and (year := sources.attempt(YEAR)):
        blocks += [figures.year_facts(year), figures.year_chart(year)]
    else:
        blocks.append(next(iter(sources.failures), NO_ARCHIVE))
    settings = ["network", "fronts.thresholds", "fronts.replay"]
    return Section(_TITLE, blocks, key="network", settings=settings, synthetic=sources.synthetic)
