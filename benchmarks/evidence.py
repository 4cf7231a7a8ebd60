"""The account of the evidence for folders of real data, and the obstacles that their losses raise.

python -m benchmarks.evidence FOLDER...
"""

import sys
from pathlib import Path

from ionodesk.jobs.pool import Pool
from ionodesk.study.document import Study
from ionodesk.study.editing import with_files
from ionodesk.study.step import Results
from ionodesk.study.steps.account import ACCOUNT


def main(folders):
    for folder in filter(Path.is_dir, folders):
        account = Results(Pool(1)).get(ACCOUNT, with_files(Study(), [folder], "archive"))
        unusual = [
            f"{day.date} {', '.join(day.blind_stations)} {day.causes}"
            for day in account.days
            if day.blind_stations
        ]
        print(
            f"{folder.name:24}{account.examined_h:8,.0f} h examined {100 * account.blind_share:5.1f} % "
            f"blind; searched {sum(day.to_search for day in account.days)} of {len(account.days)} days; "
            f"{len(account.damaged)} damaged; unusual: {unusual or 'none'}"
        )


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
