"""What a set of files holds, in a few figures."""

import math

from ionodesk.charts.content import Fact, Facts
from ionodesk.study.archive.dataset import DataSet, grouped

_MOST_CAVEATS = 6


def data_facts(data: DataSet) -> Facts:
    """Count the stations, days and files, and say what keeps any observations from giving delays."""
    summaries = data.summaries.values()
    days = {day.date for summary in summaries for day in summary.days if day.samples}
    shares = [summary.completeness for summary in summaries if not math.isnan(summary.completeness)]
    unused = sum(record.fate == "not used" for record in data.files)
    is_whole = len(data.stations) == len(summaries)
    return Facts(
        [
            Fact(
                "Stations with delays",
                f"{len(data.stations):,} of {len(summaries):,}",
                "ink" if is_whole else "warning",
            ),
            Fact("Days", f"{len(days):,}"),
            Fact("Least complete station", f"{100 * min(shares):.0f} %" if shares else "–"),
            Fact("Files not used", f"{unused:,}", "warning" if unused else "ink"),
        ],
        caveats=grouped({summary.station: summary.missing for summary in summaries})[:_MOST_CAVEATS],
    )
