"""The workspaces. Each is the package of its name, with a function `create(session)` and an icon."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Workspace:
    """What the rail, the menu and the manual know of a workspace before it is built."""

    title: str
    manual_page: str
    shortcut: str


WORKSPACES = {
    "assessment": Workspace("Assessment", "assess.md", "Ctrl+9"),
    "data": Workspace("Data", "data.md", "Ctrl+1"),
    "survey": Workspace("Survey", "survey.md", "Ctrl+2"),
    "fronts": Workspace("Fronts", "fronts.md", "Ctrl+3"),
    "threat": Workspace("Threat model", "threat-models.md", "Ctrl+4"),
    "approach": Workspace("Approach", "approach.md", "Ctrl+5"),
    "screening": Workspace("Screening", "screening.md", "Ctrl+6"),
    "options": Workspace("Options", "options.md", "Ctrl+Shift+O"),
    "network": Workspace("Network", "network.md", "Ctrl+Shift+N"),
    "sbas": Workspace("SBAS", "sbas.md", "Ctrl+7"),
    "report": Workspace("Report", "report.md", "Ctrl+8"),
}
"""In the order of the rail."""
