"""`ionodesk [PATH...]`: the window."""

from pathlib import Path

import click

from ionodesk.cli.display import require_window
from ionodesk.cli.options import EXISTING_PATH


@click.command("open")
@click.argument("paths", metavar="[PATH...]", nargs=-1, type=EXISTING_PATH)
def command(paths: tuple[Path, ...]) -> int:
    """Open the window, with data files or with a study."""
    require_window()
    from ionodesk.ui.app import run_window

    return run_window(lambda window: window.open_paths(paths))
