"""`ionodesk selftest`: the reference cases, on this installation."""

import click

from ionodesk.cli.options import json_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines


@click.command("selftest")
@json_option
def command(as_json: bool) -> int:
    """Run the published reference cases on this installation."""
    from ionodesk.study.selftest import run_cases, summary

    checks = run_cases(TerminalProgress())
    passed = all(check.passed for check in checks)
    if as_json:
        print_json(
            {"passed": passed, "checks": [{"passed": check.passed, **vars(check)} for check in checks]}
        )
    else:
        print_lines([*map(str, checks), summary(checks)])
    return 0 if passed else 1
