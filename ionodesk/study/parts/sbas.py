"""The SBAS assessment."""

import re
from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from ionodesk.errors import FileError
from ionodesk.sbas.bands import GridMask
from ionodesk.sbas.broadcast.settings import LogSettings
from ionodesk.sbas.settings import DeprivationSettings, FitSettings, ServiceArea, UserSettings
from ionodesk.settings import Stored, setting
from ionodesk.simulation.japan import JapanSettings
from ionodesk.study.archive.inputs import InputFile, file_sha256


def linked(path: Path) -> InputFile:
    """A file of pierce points, a threat table or an almanac, as it is now."""
    return InputFile(path=path, sha256=file_sha256(path))


def unchanged(file: InputFile) -> Path:
    """A file's path, once it is known to hold what it held when it was chosen."""
    if file_sha256(file.path) != file.sha256:
        raise FileError(file.path, "has changed since it was added to the study. Choose it again.")
    return file.path


def listed(text: str) -> list[str]:
    """The items of a list that was typed with commas, semicolons or blanks."""
    return re.findall(r"[^\s,;]+", text)


class SbasPart(Stored, title="SBAS data"):
    """Where the pierce points come from, and how grid, threat table and user are made from them."""

    source: Literal["stations", "file", "synthetic"] = setting(
        "stations", "Pierce points",
        help="The pierce points come from the loaded stations, from a CSV file, or from a synthetic network "
        "over Japan.",
    )  # fmt: skip
    step_s: float = setting(300.0, "Step", "s", low=1, high=3600, help="The time between epochs of the grid.")
    monitors: str = setting(
        "", "Monitor stations", empty="automatic",
        help="The names of the stations that make the grid, or a number of stations to spread over the "
        "network. The others act as users. By default, all stations are monitors, or the 8 of the "
        "synthetic network.",
    )  # fmt: skip
    storm_days: str = setting(
        "", "Storm days", empty="automatic",
        help="The days from which the threat table is derived, such as 2003-10-30. By default, all days are "
        "used, except the last one of the synthetic network.",
    )  # fmt: skip
    threat_terms: Literal["derived", "tables", "none"] = setting(
        "derived", "Threat terms",
        help="Where the undersampled and temporal terms of the GIVE come from. derived: from the storm days "
        "and any added tables. tables: from those tables alone. none: they are left out.",
    )  # fmt: skip
    min_samples: int = setting(
        1, "Minimum samples in a cell", low=1, high=10**9, advanced=True,
        help="A cell of the threat table that has fewer samples takes its value from a worse geometry.",
    )  # fmt: skip
    sigma_rate_m: float | None = setting(
        None, "σ rate", "m", low=0, high=20, advanced=True, empty="derived",
        help="The temporal term of the GIVE. Leave it empty to take it from the threat table.",
    )  # fmt: skip
    correction_age_s: float = setting(
        0.0, "Age of corrections", "s", low=0, high=3600,
        help="The integrity check takes the latest grid that is at least this old.",
    )  # fmt: skip
    points_file: InputFile | None = None
    tables: tuple[InputFile, ...] = ()
    """Threat tables of other days."""
    almanac: InputFile | None = None
    """The users' satellites; without it, the standard constellation."""
    japan: JapanSettings = Field(default_factory=JapanSettings)
    mask: GridMask = Field(default_factory=GridMask)
    fit: FitSettings = Field(default_factory=FitSettings)
    deprivation: DeprivationSettings = Field(default_factory=DeprivationSettings)
    user: UserSettings = Field(default_factory=UserSettings)
    area: ServiceArea = Field(default_factory=ServiceArea)
    broadcast: LogSettings = Field(default_factory=LogSettings)

    @field_validator("storm_days")
    @classmethod
    def _dates(cls, text: str) -> str:
        try:
            for word in listed(text):
                date.fromisoformat(word)
        except ValueError:
            raise ValueError("should list dates like 2003-10-30") from None
        return text

    def with_tables(self, *files: InputFile) -> "SbasPart":
        """A copy with threat tables added: each content once, in an order that their names do not affect."""
        by_path = {file.path: file for file in (*self.tables, *files)}
        by_content = {file.sha256: file for file in by_path.values()}
        return self.replace(tables=tuple(by_content[key] for key in sorted(by_content)))
