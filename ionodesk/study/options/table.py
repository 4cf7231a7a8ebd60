"""The table of options, as the study file keeps it."""

from ionodesk.errors import SettingError
from ionodesk.settings import Stored
from ionodesk.study.options.changes import Standing
from ionodesk.study.parts.options import Edit
from ionodesk.wording import listed

UNCHANGED = "As it stands"


class Figure(Stored):
    """What a full screening gave, with satellite outages."""

    availability_weighted: float
    """Of all served runway ends at once."""
    worst_end: str
    availability_worst_end: float
    availability_error: float
    """Two standard errors of the worst end's figure."""
    meets_target: bool
    check_passed: bool
    standing: Standing
    hours_served: float = 1.0
    """The share of the year's hours in which there is a service. The availability holds within those."""


class OptionRow(Figure):
    """One change, or several together."""

    name: str
    changes: tuple[str, ...]
    effort: int
    edits: tuple[Edit, ...]


class Sensitivity(Stored):
    """An estimate under another assumption. It is no option, since a provider cannot choose it."""

    assumption: str
    availability_worst_end: float


class OptionTable(Stored):
    """The options, with the best first."""

    availability_target: float
    options: tuple[OptionRow, ...]
    recommended: str | None
    """The approvable option that meets the target with the least effort."""
    sensitivities: tuple[Sensitivity, ...]
    notes: tuple[str, ...]
    """What was not tried, and why."""
    caveats: tuple[str, ...] = ()
    synthetic: bool = False

    @property
    def nearest(self) -> OptionRow | None:
        """The approvable option whose worst runway end is most available."""
        rows = (row for row in self.options if row.standing == "approvable")
        return max(rows, key=lambda row: (row.availability_worst_end, -row.effort), default=None)

    def named(self, name: str) -> OptionRow:
        """Find a row by its name, in any case of letters."""
        for row in self.options:
            if row.name.casefold() == name.strip().casefold():
                return row
        names = listed((f"'{row.name}'" for row in self.options), most=40)
        raise SettingError(f"There is no option '{name}'. The options are {names}.")
