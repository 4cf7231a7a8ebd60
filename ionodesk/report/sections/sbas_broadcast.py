"""The annex on a real SBAS broadcast: its logs, its grid, what it gave, and whether its bound held."""

from dataclasses import replace

from ionodesk.charts.content import Heading, Table
from ionodesk.figures.sbas import broadcast_grid as grid
from ionodesk.figures.sbas import broadcast_user as user
from ionodesk.report.blocks import Block
from ionodesk.report.section import Section, Sources
from ionodesk.report.sections.sbas import OUTSIDE_VERDICT
from ionodesk.study.steps.sbas import GRID
from ionodesk.study.steps.sbas_broadcast import AREA, BOUND, GEO, LEVELS, LOGS, RULES_CAVEAT, user_place

_MOST_LISTED = 40
_OPENING = (
    "This annex shows what one geostationary satellite (GEO) of a satellite-based augmentation system (SBAS) "
    "really broadcast, from logs of its L1 messages. The grid ionospheric vertical error (GIVE) is the "
    "bound that it sent with each delay of its grid."
)
_LEVELS = (
    "A service is available while the horizontal and vertical protection levels (HPL, VPL) lie within its "
    "alert limits (HAL, VAL). They are those of a receiver that uses GPS alone, in a precision approach."
)
_WORST_DAY = "The next figure shows the day with the lowest availability of LPV-200."
_BOUND = (
    "The error is our calibrated vertical delay less the broadcast correction. Its bound is 5.33 times the "
    "sigma that a user interpolates from the GIVE (σ UIVE). An exceedance is certain if it remains when our "
    "own sigma is added to that one, as a root sum square."
)


def annex(sources: Sources) -> Section:
    """Build the annex on the SBAS broadcast, with every result that the logs can give."""
    broadcast = sources.get(GEO)
    levels, area, bound = (sources.attempt(LEVELS), sources.attempt(AREA), sources.attempt(BOUND))
    log, place = sources.get(LOGS), user_place(sources.study)
    blocks: list[Block] = [f"{_OPENING} {RULES_CAVEAT} {OUTSIDE_VERDICT}", grid.geo_facts(broadcast)]
    if levels:
        facts, outages = user.service_facts(levels), user.outage_table(levels)
        blocks += [Heading("Service at the user's place"), _LEVELS, facts]
        if broadcast.is_long:
            blocks += [user.period_table(levels, "month"), user.daily_chart(levels), _WORST_DAY]
        blocks.append(user.service_history(levels))
        if isinstance(outages, Table):
            longest = replace(
                outages,
                title=f"{outages.title}, the longest first",
                rows=sorted(outages.rows, key=lambda row: row[2] or 0, reverse=True),
            )
            blocks += [user.cause_table(levels), _shortened(longest, "longest", "outages")]
    if area:
        blocks += [Heading("Service over the area"), user.area_facts(area)]
        blocks += [user.area_map(area, place, view) for view in user.SERVICES]
    if bound:
        facts = user.bound_facts(bound)
        blocks += [Heading("Did the bound hold?"), _BOUND, facts, user.bound_charts(bound)]
        blocks.append(_shortened(user.bound_table(bound), "worst", "exceedances"))
    blocks.append(Heading("The broadcast grid"))
    if (geo := broadcast.day()).grid.fault:
        blocks.append(f"The log holds no ionospheric grid: {geo.grid.fault}.")
    else:
        # Our own grid is of other data unless it comes from the study's stations or a file.
        wanted = sources.study.report.annexes.sbas and sources.study.sbas.source != "synthetic"
        own = sources.attempt(GRID) if wanted else None
        blocks.append("The maps are of the time at which the mean delay was largest.")
        blocks += [
            grid.broadcast_maps(geo, None, place),
            grid.broadcast_history(geo, place, own=own.grid if own else None),
        ]
        if own:
            blocks += [grid.side_by_side(geo, own.grid, None, place), *filter(None, [own.caveat])]
    blocks += [
        Heading("The logs"),
        grid.log_table(log),
        grid.skips_sentence(log),
        grid.message_table(log, broadcast.prn),
    ]
    unused = [] if area else ["sbas.broadcast.area"]
    return Section("SBAS as broadcast", blocks, settings=["sbas.broadcast"], unused=unused)


def _shortened(table: Table | str, which: str, things: str) -> Table | str:
    if isinstance(table, str):
        return table
    if len(table.rows) > _MOST_LISTED:
        title = f"The {_MOST_LISTED} {which} of {len(table.rows):,} {things}; the workspace lists them all"
        table = replace(table, title=title, rows=table.rows[:_MOST_LISTED])
    return replace(table, keys=(), tones=())
