"""How the windows of a service are proposed. The windows themselves belong to a screening case."""

from pydantic import Field

from ionodesk.hours.proposal import WindowSettings
from ionodesk.settings import Stored, setting


class HoursPart(Stored, title="Hours of service"):
    """The settings of the proposal, and whether the engineer has taken the windows over."""

    proposal: WindowSettings = Field(default_factory=WindowSettings)
    keep_windows: bool = setting(
        False, "Keep my hours and months",
        help="A whole assessment leaves the hours and months of the windows as they are, and only fits their "
        "threat models and σ_vig. Editing a window switches this on.",
    )  # fmt: skip
