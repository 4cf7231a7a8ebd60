"""Whether each case meets its requirements. The window, the commands and the report all ask here."""

from ionodesk.jobs.progress import Progress, silent
from ionodesk.study.conclusion.evidence import gather
from ionodesk.study.conclusion.rules import judge
from ionodesk.study.conclusion.verdicts import Conclusion
from ionodesk.study.document import Study
from ionodesk.study.step import Results

__all__ = ["Conclusion", "conclude"]


def conclude(
    study: Study, results: Results, progress: Progress = silent, *, compute: bool = True
) -> Conclusion:
    """The verdict on every case. A result that cannot be computed gives a reason, and no error.

    Without `compute`, only the current results at hand count, and nothing slow is done.
    """
    return judge(gather(study, results, progress, compute=compute))
