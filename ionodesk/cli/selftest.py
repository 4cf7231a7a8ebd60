"""`ionodesk selftest`: the reference cases, on this installation."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ionodesk.cli.display import require_drawing
from ionodesk.cli.options import json_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines

if TYPE_CHECKING:
    from ionodesk.study.selftest import Check


@click.command("selftest")
@json_option
def command(as_json: bool) -> int:
    """Run the published reference cases on this installation, and save, open and report on a study."""
    from ionodesk.study.selftest import run_cases, summary

    checks = run_cases(TerminalProgress(), {"Report": _report})
    passed = all(check.passed for check in checks)
    if as_json:
        print_json(
            {"passed": passed, "checks": [{"passed": check.passed, **vars(check)} for check in checks]}
        )
    else:
        print_lines([*map(str, checks), summary(checks)])
    return 0 if passed else 1


def _report(folder: Path) -> "Iterator[Check]":
    require_drawing()  # Where Qt does not load, this check fails and the others still count.
    from ionodesk.report.selftest import report_checks

    yield from report_checks(folder)
