"""Thresholds as a file, to be reused on other days."""

import json
from collections.abc import Sequence
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.formats.atomic import write_atomically
from ionodesk.formats.text import decode_text
from ionodesk.fronts.threshold_curve import BIN_EDGES_DEG, ThresholdCurve
from ionodesk.settings import explain

_FORMAT = "ionodesk-thresholds"
_VERSION = 1
_LARGEST_BYTES = 50_000_000
"""Far above the thresholds of any network, so a wrong file is refused before it fills the memory."""


def write_thresholds(path: Path, curves: Sequence[ThresholdCurve]) -> None:
    """Write `Thresholds.measured`. The false alert probability is applied when they are used."""
    if not curves:
        raise InsufficientDataError(
            "There are only default thresholds, and those need no saving. Add quiet days of these stations."
        )
    head = json.dumps({"format": _FORMAT, "version": _VERSION, "bin_edges_deg": BIN_EDGES_DEG.tolist()})
    rows = ",\n".join(curve.model_dump_json(exclude={"source"}) for curve in curves)
    write_atomically(path, f'{head[:-1]}, "curves": [\n{rows}\n]}}\n'.encode())


def read_thresholds(path: Path) -> tuple[ThresholdCurve, ...]:
    """The curves of a file that `write_thresholds` wrote."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            raise FileError(path, "is not a file of thresholds" if path.exists() else "does not exist")
        document = json.loads(decode_text(path.read_bytes()))
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise FileError(
            path, "is not a file of thresholds, or is cut off", getattr(error, "lineno", None)
        ) from error
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise FileError(path, "is not a file of thresholds")
    if document.get("version") != _VERSION or document.get("bin_edges_deg") != BIN_EDGES_DEG.tolist():
        raise FileError(path, "holds thresholds of another version, or for other elevation bins")
    try:
        curves = TypeAdapter(tuple[ThresholdCurve, ...]).validate_python(document.get("curves"))
    except ValidationError as error:
        raise FileError(path, f"curves: {explain(error)}") from error
    if not curves:
        raise FileError(path, "holds no thresholds")
    return tuple(curve.replace(source="saved") for curve in curves)
