"""Print the oldest version that `pyproject.toml` allows of each dependency, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path


def minimums():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for need in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
        if not (parts := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", need)):
            sys.exit(f"The dependency '{need}' declares no minimum.")
        yield f"{parts[1]}=={parts[2]}"


if __name__ == "__main__":
    print(*minimums(), sep="\n")
