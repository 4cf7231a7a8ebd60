"""The conclusion, as the last step of every study."""

from collections.abc import Sequence
from typing import Any

from ionodesk.study.conclusion.stored import CONCLUSION
from ionodesk.study.document import Study
from ionodesk.study.step import Step


def steps(study: Study) -> Sequence[Step[Any]]:
    """List what can be computed for this study."""
    return [CONCLUSION]
