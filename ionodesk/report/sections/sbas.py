"""The annex on the SBAS model: the grid, the threat table, availability and integrity."""

from dataclasses import replace

from ionodesk.charts.content import Heading, Table
from ionodesk.figures.sbas import grid, threat, user
from ionodesk.figures.sbas.places import place_text
from ionodesk.report.blocks import Block
from ionodesk.report.section import Section, Sources
from ionodesk.study.steps.sbas import AVAILABILITY, COMPARISON, GRID, INTEGRITY, THREAT, UndersampledThreat

Blocks = list[Block]
OUTSIDE_VERDICT = "The conclusion of this report is about GBAS, and does not cover this annex."
_MOST_LISTED = 200
_MOST_NAMED = 30
_SOURCES = {
    "stations": "The pierce points are the calibrated vertical delays of the study's stations.",
    "file": "The pierce points come from a file.",
    "synthetic": "The pierce points come from a synthetic network over Japan, and show the method only.",
}


def annex(sources: Sources) -> Section:
    """Build the SBAS annex, with every result that the study's pierce points can give."""
    part = sources.study.sbas
    modelled = sources.attempt(THREAT) if part.threat_terms != "none" else None
    broadcast, available, integrity = (
        sources.attempt(GRID),
        sources.attempt(AVAILABILITY),
        sources.attempt(INTEGRITY),
    )
    blocks: Blocks = [f"{_SOURCES[part.source]} The method is that of Sakai (2015). {OUTSIDE_VERDICT}"]
    if broadcast:
        removed = part.mask.removed
        blocks += [Heading("Grid"), grid.grid_facts(broadcast), grid.grid_maps(broadcast, removed=removed)]
        if len(removed) > _MOST_NAMED:
            blocks.append(
                f"The mask leaves out {len(removed):,} points of its bands. The study file lists them."
            )
        elif removed:
            blocks.append(f"Taken out of the mask: {', '.join(place_text(*place) for place in removed)}.")
    if comparison := sources.attempt(COMPARISON):
        blocks += [Heading("Estimators"), grid.comparison_table(comparison)]
    if modelled:
        blocks += _threat_blocks(modelled)
    if available and broadcast:
        middle = available.nearest()
        facts = user.availability_facts(available, middle, broadcast.caveat)
        chart = user.availability_map(available, broadcast.network.monitors, middle)
        satellites = "those of the study's almanac" if part.almanac else "the standard 24"
        blocks += [
            Heading("Availability"),
            f"The users are at sea level, and their satellites are {satellites}.",
        ]
        blocks += [facts, chart, user.level_history(available, middle)]
    if integrity:
        facts, listed = user.integrity_facts(integrity), user.exceedance_table(integrity.check)
        blocks += [Heading("Integrity"), facts, user.integrity_charts(integrity.check)]
        if isinstance(listed, Table) and len(listed.rows) > _MOST_LISTED:
            title = f"The worst {_MOST_LISTED} of {len(listed.rows):,} exceedances; the workspace has all"
            listed = replace(listed, title=title, rows=listed.rows[:_MOST_LISTED], keys=())
        blocks.append(listed)
    unused = ["sbas.broadcast", *(["sbas.japan"] if part.source != "synthetic" else [])]
    return Section("SBAS model", blocks, settings=["sbas"], unused=unused)


def _threat_blocks(modelled: UndersampledThreat) -> Blocks:
    table, cell = modelled.table, threat.worst_cell(modelled.table)
    days = f"The storm days are {', '.join(map(str, table.days))}. " if table.days else ""
    evidence = modelled.behind(cell)
    return [
        Heading("Undersampled threat model"),
        f"{days}An empty cell takes the value of a worse geometry; with none, its fits are not monitored.",
        threat.threat_facts(modelled),
        threat.threat_maps(modelled),
        threat.threat_matrix(modelled),
        threat.threat_matrix(modelled, counts=True),
        threat.witness_text(table, cell),
        *([threat.evidence_map(evidence)] if evidence else []),
    ]
