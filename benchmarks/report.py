"""The report of a study with 200 accepted episodes, once its results are computed.

    python -m benchmarks.report

The episodes are real: those of the storm of October 2003, and of two days at Belém. The limit is 30 s.
"""

import os
import tempfile
import time
from pathlib import Path

from ionodesk.gbas.site import Site
from ionodesk.jobs.pool import Pool
from ionodesk.report.writing import write_reports
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.campaign import filed, showing
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import REVIEW

EPISODES = 200
DRIFT = {"low_m_s": 100, "high_m_s": 400, "direction_deg": 235}
DATA = Path(os.environ.get("IONODESK_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def reviewed_study(results: Results) -> Study:
    """The steepest episodes are accepted, and the others stay unreviewed."""
    files, _ = gather_inputs([DATA / "real" / "halloween-2003", DATA / "real" / "belem-2024-010"], "data")
    case = Case(name="KCOS", site=Site(name="KCOS", lat_deg=38.81, lon_deg=-104.70)).for_service()
    study = filed(Study().with_inputs(files).with_value("screening.cases.0", case), pool=results.pool)
    study = showing(study, study.campaign.dates[:1])
    study = study.with_value("fronts.estimation.assumed_drift", DRIFT)
    found = results.get(REVIEW, study)
    steepest = [row.event for row in found.rows[:EPISODES]]
    part = study.fronts.with_verdicts(steepest, "accepted", "Accepted by rule.", found.judged)
    assert len(part.verdicts) == EPISODES
    return study.replace(fronts=part)


def main() -> None:
    """Print the CPU time of each format, with and without the evidence for every episode."""
    with tempfile.TemporaryDirectory() as temporary:
        os.environ["IONODESK_CACHE_DIR"] = temporary
        study = reviewed_study(results := Results(Pool(1)))
        conclude(study, results)
        for every in (False, True):
            chosen = study.with_value("report.annexes.all_episodes", every)
            for name in ("pdf", "docx"):
                path, started_s = Path(temporary, f"report.{name}"), time.process_time()
                pdf, docx = (path, None) if name == "pdf" else (None, path)
                pages = write_reports(chosen, results, pdf=pdf, docx=docx).pages
                print(
                    f"{name}{', evidence for every episode' * every}: {time.process_time() - started_s:.1f} "
                    f"s, {path.stat().st_size / 1e6:.1f} MB" + f", {pages} pages" * bool(pages)
                )


if __name__ == "__main__":
    main()
