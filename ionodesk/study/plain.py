"""Results as plain JSON values."""

import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.settings import Stored
from ionodesk.study.archive.input_list import Inputs


def plain(value: object) -> Any:
    """Lists, dicts, text and numbers only; None in place of NaN and infinity, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Stored):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Inputs):
        return [plain(item) for item in value]
    if isinstance(value, Path | date):
        return str(value)
    return value
