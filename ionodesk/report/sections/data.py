"""The annex on the data and their quality."""

from ionodesk.charts.content import Heading
from ionodesk.errors import InsufficientDataError
from ionodesk.figures import data as figures
from ionodesk.figures.files import ROLE_NAMES, days_text, faults_table, kinds_text
from ionodesk.report.blocks import Block
from ionodesk.report.section import Section, Sources
from ionodesk.study.archive.dataset import DataSet, grouped
from ionodesk.study.steps.data import DELAYS, QUIET_OUTLINE

_DEFINITIONS = (
    "'Complete' is the share of the time above the mask for which a station's satellites have delays. "
    "Records without an orbit count as lost, and excluded ones do not count. Slips are summed over its "
    "satellites. An arc is short under ten minutes. Multipath is the RMS of the first "
    "code less its phase, the ionosphere and each arc's mean (MP1)."
)


def annex(sources: Sources) -> Section:
    """The days on show, and the quiet days."""
    study = sources.study
    loaded = {
        title: data
        for title, step, files in (
            (ROLE_NAMES["data"], DELAYS, study.files("data")),
            (ROLE_NAMES["quiet"], QUIET_OUTLINE, study.files("quiet")),
        )
        if files and (data := sources.attempt(step)) and data.summaries
    }
    if not loaded:
        raise InsufficientDataError("The study has no observations.")
    blocks: list[Block] = [_DEFINITIONS]
    if study.data.exclusions:
        blocks.append(figures.exclusions_table(study.data.exclusions))
    first = next(iter(loaded.values()))
    for title, data in loaded.items():
        blocks += [*([Heading(title)] if len(loaded) > 1 else []), *_blocks(data)]
        if data is first and data.stations:
            tracked = (name for name, delays in data.stations.items() if delays.tracks)
            station = max(tracked, key=lambda name: data.summaries[name].samples)
            day = max(data.summaries[station].days, key=lambda day: day.samples).date
            blocks.append(figures.sky_chart(data.stations[station], day, study.data.mask_deg))
    return Section("Data and their quality", blocks, settings=("data",))


def _blocks(data: DataSet) -> list[Block]:
    days = sorted({day.date for summary in data.summaries.values() for day in summary.days})
    samples = sum(summary.samples for summary in data.summaries.values())
    faults, changes = faults_table(data.files), figures.equipment_periods_table(data, changes_only=True)
    return [
        f"Observations of {days_text(days)} give {samples:,} slant delays. "
        f"Stations used: {len(data.stations)} of {len(data.summaries)}. "
        f"Files by kind: {kinds_text(data.files)}.",
        figures.coverage_chart(data),
        figures.equipment_table(data),
        figures.quality_table(data, with_equipment=False),
        figures.losses_table(data),
        *([changes] if changes.rows else []),
        *grouped({name: s.missing + s.notices for name, s in data.summaries.items()}),
        *([faults] if faults.rows else []),
    ]
