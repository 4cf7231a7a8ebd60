"""Plants one fault at a time in the safety code, and lists those that the module's tests do not notice.

python -m benchmarks.mutants COUNT [SEED [MODULE...]]

It needs `pip install cosmic-ray`, whose operators make the faults. It works on a copy of the source, and
tries a seeded sample, or all faults if COUNT is large. Only the tests named here are run, so the rest of the
suite may catch a survivor. Needs a POSIX system.
"""

import difflib
import importlib
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

_BOUNDS, _STRIKES, _CHECK, _SERVICE, _COMMAND, _CHANGEOVER = (
    f"gbas/test_service_{name}.py"
    for name in ("bounds", "strikes", "check", "screening", "command", "changeover")
)
_POINTS = tuple(
    f"gbas/test_{name}.py"
    for name in ("screening_edges", "protection", "against_plain_version", "screening_engine")
)
TESTS = {
    **{
        f"gbas/service/{name}": (_BOUNDS, _CHANGEOVER)
        for name in ("batch", "fleet", "hazard", "levels", "normals")
    },
    "gbas/service/strikes": (_STRIKES, _BOUNDS),
    "gbas/service/check": (_CHECK, _BOUNDS),
    "gbas/service/check_threat": (_STRIKES, _CHECK),
    **{
        f"gbas/service/{name}": (_SERVICE, _CHANGEOVER)
        for name in ("periods", "search", "ladders", "descent")
    },
    "gbas/service/screening": ("gbas/test_service_availability.py", _SERVICE),
    **{f"gbas/service/{name}": (_CHECK, _SERVICE, _COMMAND) for name in ("schedule", "schedule_file")},
    "gbas/service/availability": ("gbas/test_service_availability.py",),
    **{
        f"gbas/{name}": _POINTS
        for name in ("broadcast", "confirmation", "inflation", "protection", "scenarios", "sigmas", "subsets")
    },
    **{f"gbas/{name}": _POINTS for name in ("screening", "sky", "targeted")},
    **{f"gbas/{name}": ("gbas/test_kernels.py",) for name in ("levels", "range_errors")},
    "gbas/service/check_changeover": ("gbas/test_check_changeover.py",),
    "gbas/service/station": (_CHANGEOVER, _SERVICE),
    **{
        f"study/conclusion/{name}": ("study/test_conclusion.py",)
        for name in ("episodes", "rules", "verdicts")
    },
    "study/verification": ("study/test_verification.py",),
    "threat/envelope": ("threat/test_envelope.py",),
    "stats/overbound": ("stats/test_overbound.py",),
    "fronts/threshold_curve": ("fronts/test_thresholds.py",),
    "fronts/thresholds": ("fronts/test_thresholds.py",),
}
# Slips that a person could make. Most other operators give code that cannot run.
_OPERATORS = (
    *(f"ReplaceBinaryOperator_{pair}" for pair in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Lt_Gt", "Gt_Lt", "LtE_GtE", "GtE_LtE", "Eq_NotEq")),
    "ReplaceBinaryOperator_BitAnd_BitOr",
    "ReplaceUnaryOperator_Delete_USub",
    "ReplaceUnaryOperator_Delete_Invert",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
)
_SWAPS = {"max": "min", "min": "max", "maximum": "minimum", "minimum": "maximum", "any": "all", "all": "any"}
_TIMEOUT_S = 40
_PRELOADED = ("click", "hypothesis.strategies", "numpy", "pydantic.main", "scipy.optimize", "scipy.stats")


def mutants(code: str) -> list[Callable[[], str]]:
    """Each function gives the code with one fault."""
    nodes, found = list(ast_nodes(get_ast(code))), []
    for name in _OPERATORS:
        operator = get_operator(f"core/{name}")()
        count = sum(len(list(operator.mutation_positions(node))) for node in nodes)
        found += [partial(mutate_code, code, operator, occurrence) for occurrence in range(count)]
    for call in re.finditer(rf"\b({'|'.join(_SWAPS)})(?=\()", code):
        found.append(partial("".join, (code[: call.start()], _SWAPS[call[1]], code[call.end() :])))
    return found


def passes(copy: Path, module: str) -> bool:
    """Whether the module's tests pass in the copy. A run that hangs does not."""
    if child := os.fork():  # A fork has the libraries loaded, which take longer than most tests.
        return os.waitpid(child, 0)[1] == 0
    try:
        os.chdir(copy)
        sys.path.insert(0, str(copy))
        for name in [name for name in sys.modules if name.partition(".")[0] == "ionodesk"]:
            del sys.modules[name]  # They came from the source, and not from its copy.
        sys.dont_write_bytecode = True
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        signal.setitimer(signal.ITIMER_PROF, _TIMEOUT_S)  # CPU time, so that a busy machine does not count.
        options = ["-x", "--tb=no", "--timeout=0", "-pno:pytest-qt", "-pno:xdist"]
        os._exit(pytest.main([*options, *(f"tests/{name}" for name in TESTS[module])]))
    finally:
        os._exit(1)


def main() -> None:
    count, seed = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    sources = {module: Path(f"ionodesk/{module}.py").read_text("utf-8") for module in sys.argv[3:] or TESTS}
    every = [(module, mutant) for module, code in sources.items() for mutant in mutants(code)]
    sample, survivors = random.Random(seed).sample(every, min(count, len(every))), 0
    for name in _PRELOADED:
        importlib.import_module(name)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("ionodesk", "resources", "tests"):
            shutil.copytree(name, copy / name)
        shutil.copy("pyproject.toml", copy)
        for module in {TESTS[module]: module for module, _ in sample}.values():
            if not passes(copy, module):
                sys.exit(f"The tests of {module} fail without any fault.")
        for module, mutant in sample:
            path, code = copy / f"ionodesk/{module}.py", mutant()
            path.write_text(code, "utf-8")
            survivors += (survived := passes(copy, module))
            path.write_text(sources[module], "utf-8")
            change = list(difflib.unified_diff(sources[module].splitlines(), code.splitlines(), n=0))[3:]
            print("SURVIVED" if survived else "caught", module, *change, sep="\n    ", flush=True)
    print(f"{survivors} of {len(sample)} survived, in a sample from {len(every)} faults.")


if __name__ == "__main__":
    main()
