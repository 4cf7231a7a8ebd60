"""The SBAS chapter: the threat table, the grid, availability and integrity, as far as they were run."""

from dataclasses import replace

from ionodesk.report.content import Content, Fact, Heading, Table
from ionodesk.report.figures.sbas import grid, threat, user
from ionodesk.report.figures.sbas.places import place_text
from ionodesk.report.section import Section, Sources
from ionodesk.study.steps.sbas import AVAILABILITY, COMPARISON, GRID, INTEGRITY, THREAT, Threat

Blocks = list[Heading | Content]
_MOST_LISTED = 200
_MOST_NAMED = 30
_SOURCES = {
    "stations": "The pierce points are the calibrated vertical delays of the study's stations.",
    "file": "The pierce points come from a file.",
    "synthetic": "The pierce points come from a synthetic network over Japan, and show the method only.",
}


def sections(sources: Sources) -> list[Section]:
    """One chapter, if any SBAS step was run."""
    part = sources.study.sbas
    modelled = sources.if_run(THREAT)
    available, integrity = sources.if_run(AVAILABILITY), sources.if_run(INTEGRITY)
    broadcast = sources.get(GRID) if available or integrity else sources.if_run(GRID)
    blocks: Blocks = []
    summary: list[Fact] = []
    if broadcast:
        removed = part.mask.removed
        blocks += [Heading("Grid"), grid.grid_facts(broadcast), grid.grid_maps(broadcast, removed=removed)]
        if len(removed) > _MOST_NAMED:
            blocks.append(
                f"The mask leaves out {len(removed):,} points of its bands. The study file lists them."
            )
        elif removed:
            blocks.append(f"Taken out of the mask: {', '.join(place_text(*place) for place in removed)}.")
    if comparison := sources.if_run(COMPARISON):
        blocks += [Heading("Estimators"), grid.comparison_table(comparison)]
    if modelled:
        blocks += _threat_blocks(modelled)
        summary.append(threat.threat_facts(modelled).items[4])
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
        summary.append(facts.items[0])
    if integrity:
        facts, listed = user.integrity_facts(integrity), user.exceedance_table(integrity.check)
        blocks += [Heading("Integrity"), facts, user.integrity_charts(integrity.check)]
        if isinstance(listed, Table) and len(listed.rows) > _MOST_LISTED:
            title = f"The worst {_MOST_LISTED} of {len(listed.rows):,} exceedances; the workspace has all"
            listed = replace(listed, title=title, rows=listed.rows[:_MOST_LISTED], keys=())
        blocks.append(listed)
        summary.append(facts.items[1])
    if not blocks:
        return []
    return [
        Section(
            "SBAS",
            [f"{_SOURCES[part.source]} The method is that of Sakai (2015).", *blocks],
            summary,
            ["sbas"],
            unused=["sbas.broadcast", *["sbas.japan"] * (part.source != "synthetic")],
        )
    ]


def _threat_blocks(modelled: Threat) -> Blocks:
    table, cell = modelled.table, threat.worst_cell(modelled.table)
    days = f"The storm days are {', '.join(map(str, table.days))}. " if table.days else ""
    found = modelled.behind(cell)
    return [
        Heading("Undersampled threat model"),
        f"{days}An empty cell takes the value of a worse geometry; with none, its fits are not monitored.",
        threat.threat_facts(modelled),
        threat.threat_maps(modelled),
        threat.threat_matrix(modelled),
        threat.threat_matrix(modelled, counts=True),
        threat.witness_text(table, cell),
        *([threat.evidence_map(found)] if found else []),
    ]
