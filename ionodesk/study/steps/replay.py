"""The replay of a study's data through the causal monitor."""

from collections.abc import Mapping, Sequence
from typing import Any

from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.record import Replay
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step


def _replay(study: Study, run: Run) -> Replay:
    raise InsufficientDataError("The monitor cannot be replayed yet.")


def _headline(replay: Replay) -> Mapping[str, object]:
    return {"epochs": len(replay.time_s)}


REPLAY: Step[Replay] = Step(
    "replay", "Replay", _replay, reads=lambda study: study.fronts.replay, headline=_headline
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """All that can be computed for this study."""
    return [REPLAY] if study.files("data") else []
