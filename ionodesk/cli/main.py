"""The `ionodesk` executable: finds the command, and turns errors into a message and an exit status."""

import errno
import gc
import importlib
import multiprocessing
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from ionodesk import __version__
from ionodesk.cli.streams import output_is_broken, prepare_streams, show_unseen_errors
from ionodesk.cli.typed_paths import expand_paths, matches
from ionodesk.errors import IonoDeskError, SettingError
from ionodesk.jobs.announcements import hearing
from ionodesk.jobs.pool import use_one_algebra_thread
from ionodesk.notices import listening

# Each is the `command` of the module of its name, imported only when it is called for.
COMMANDS = (
    "open", "demo", "assess", "study", "monitor",
    "info", "cross-check", "delays", "survey", "sigma-vig", "fronts", "pairs", "simulate",
    "threat", "approach", "screen", "options", "hours", "network", "sbas", "report", "compare", "verify",
    "selftest",
)  # fmt: skip
_MODULES = {"options": "alternatives"}
"""Of the commands whose own name is taken."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = _MODULES.get(cmd_name, cmd_name.replace("-", "_"))
        command: click.Command = importlib.import_module(f"ionodesk.cli.{module}").command
        expand_paths(command)
        return command


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="ionodesk")
def _ionodesk() -> None:
    """Assess the ionospheric threat to GBAS and SBAS.

    With no command, `ionodesk [PATH...]` opens the window on data or on a study. Times are GPS time.
    """


def _warn(text: str) -> None:
    from ionodesk.cli.output import warn  # Not at the top: `--version` needs none of what it imports.

    warn(text)


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    if not arguments or (arguments[0] not in COMMANDS and matches(arguments[0])):
        arguments = ["open", *arguments]
    try:
        with listening(_warn), hearing(_warn):
            return int(_ionodesk.main(arguments, prog_name="ionodesk", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        click.echo("Cancelled.", err=True)
        return 130
    except IonoDeskError as error:
        click.echo(f"Error: {error}", err=True)
        return 2 if isinstance(error, SettingError) else 1


def main() -> NoReturn:
    """The entry point. No traceback gets past it."""
    use_one_algebra_thread()
    prepare_streams()
    multiprocessing.freeze_support()
    status = _guarded(sys.argv[1:])
    if status:
        show_unseen_errors()
    sys.exit(status)


def _guarded(arguments: Sequence[str]) -> int:
    try:
        gc.disable()  # Imports leave no garbage, and looking for it takes a sixth of a short command's time.
        _ionodesk.get_command(click.Context(_ionodesk), "".join(arguments[:1]))
        gc.freeze()
        gc.enable()
        return run(arguments)
    except KeyboardInterrupt:
        click.echo("Cancelled.", err=True)
        return 130
    except Exception as error:
        if isinstance(error, OSError) and output_is_broken():
            if error.errno != errno.EINVAL:  # That is how Windows reports a pipe that its reader has closed.
                click.echo(f"Error: The output cannot be written: {error.strerror}.", err=True)
            return 1
        from ionodesk.study.archive.faults import record_fault

        click.echo(f"Error: {record_fault(error)}", err=True)
        return 1
