"""Write the manual's reference pages from the declarations in the code.

python packaging/manual.py

Each page keeps what stands above its marker. Everything below the marker is replaced.
"""

import inspect
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import get_args, get_origin

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import click  # noqa: E402

from ionodesk import api  # noqa: E402
from ionodesk.cli.main import _ionodesk as root_command  # noqa: E402
from ionodesk.report.glossary import TERMS  # noqa: E402
from ionodesk.report.references import REFERENCES  # noqa: E402
from ionodesk.settings import Stored, declarations  # noqa: E402
from ionodesk.study.document import Study  # noqa: E402
from ionodesk.wording import listed  # noqa: E402

MARKER = "<!-- packaging/manual.py writes the rest of this page. Change the code, and run it again. -->\n"
TOPICS = {
    "ionosphere": "Delays, pierce points and activity",
    "fronts": "Thresholds, fronts and threat models",
    "gbas_errors": "GBAS range errors",
    "gbas_levels": "GBAS protection levels and alert limits",
    "smoothing": "Carrier smoothing",
    "sbas": "SBAS",
    "tables": "Tables",
}


def table(headings, rows):
    lines = [" | ".join(one_line(cell).replace("|", r"\|") for cell in row) for row in (headings, *rows)]
    lines.insert(1, " | ".join("---" for _ in headings))
    return "\n".join(f"| {line} |" for line in lines)


def one_line(text):
    return " ".join(text.split())


def anchor(heading):
    """As GitHub and the window's own viewer name it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def link(heading):
    return f"[{heading}](#{anchor(heading)})"


def prose(docstring):
    """A docstring as Markdown, in which formulas and examples are code."""
    for block in inspect.cleandoc(docstring or "").replace("\b\n", "    ").split("\n\n"):
        if block.startswith(">>>"):
            yield f"```pycon\n{block}\n```"
        elif block.startswith("    "):
            yield "```text\n" + "\n".join(line.removeprefix("    ") for line in block.split("\n")) + "\n```"
        elif block:
            yield re.sub(r"^(Source|Validity):", r"*\1:*", one_line(block))


def contexts(command, name="ionodesk", parent=None):
    """The context of a command, and those of the commands under it."""
    context = click.Context(command, parent, name)
    yield context
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            if not (found := command.get_command(context, child)).hidden:
                yield from contexts(found, child, context)


def commands():
    every = list(contexts(root_command))[1:]
    yield "## All commands"
    yield table(
        ("Command", "What it does"),
        [
            (link(each.command_path), next(prose(each.command.help)))
            for each in every
            if not each.parent.parent
        ],
    )
    for context in every:
        command = context.command
        yield f"{'#' * len(context.command_path.split())} {context.command_path}"
        yield f"`{context.command_path} {' '.join(command.collect_usage_pieces(context))}`"
        yield from prose(command.help)
        options = [each.get_help_record(context) for each in command.params if isinstance(each, click.Option)]
        if options := [(f"`{flags}`", text) for flags, text in filter(None, options)]:
            yield table(("Option", "Meaning"), options)


def groups(annotation, path="", default=None):
    """The stored classes in a field's type, each with its path and the value that a new study has there."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Stored):
        yield path, annotation, default
        for name, field in annotation.model_fields.items():
            known = isinstance(default, Stored)
            inner = getattr(default, name) if known else field.get_default(call_default_factory=True)
            yield from groups(field.annotation, f"{path}.{name}".lstrip("."), inner)
    else:
        place = {tuple: ".N", dict: ".NAME"}.get(get_origin(annotation), "")
        for part in get_args(annotation):
            yield from groups(part, path + place, None if place else default)


def shown(value):
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def setting_row(declared):
    unit = "" if declared.is_time else declared.unit
    if declared.default in (None, ""):
        default = f"empty ({declared.empty})" if declared.empty else "empty"
    else:
        default = f"{shown(declared.default)} {unit}"
    if declared.choices:
        allowed = ", ".join(f"`{choice}`" for choice in declared.choices)
    elif declared.low is not None and declared.high is not None:
        allowed = f"{shown(declared.low)} to {shown(declared.high)} {unit}"
    elif declared.low is not None:
        allowed = f"{shown(declared.low)} {unit} or more"
    else:
        allowed = {bool: "true, false", str: "text"}.get(declared.kind, declared.unit or "a number")
    name = f"**{declared.label}** `{declared.name}`"
    return name, default + " †" * declared.unchecked, allowed, declared.help


def settings():
    tables = {}
    for path, model, default in groups(Study):
        declared = declarations(model).values()
        rows = [
            setting_row(replace(one, default=getattr(default, one.name, one.default))) for one in declared
        ]
        if rows:
            tables.setdefault(tuple(rows), []).append(path or "The study")
    yield "## Groups of settings"
    yield ", ".join(link(paths[0]) for paths in tables.values()) + "."
    for rows, (path, *others) in tables.items():
        yield f"## {path}"
        if others:
            yield f"The same settings stand under {listed(f'`{other}`' for other in others)}."
        yield table(("Setting", "Default", "Allowed", "Meaning"), rows)


def call(function, name):
    """How it is called, without the annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"`{name}{inspect.Signature(parameters)}`"


def equations():
    topics = {
        title: [
            value
            for name, value in vars(getattr(api, module)).items()
            if name in api.__all__ and inspect.isfunction(value)
        ]
        for module, title in TOPICS.items()
    }
    yield "## All functions"
    yield table(
        ("Function", "What it gives"),
        [(link(each.__name__), next(prose(each.__doc__))) for topic in topics.values() for each in topic],
    )
    for title, functions in topics.items():
        yield f"## {title}"
        for function in functions:
            yield from (f"### {function.__name__}", call(function, function.__name__))
            summary, *rest = prose(function.__doc__)
            yield summary
            if fields := getattr(returned := function.__annotations__["return"], "_fields", ()):
                names = ", ".join(f"`{field}`" for field in fields)
                rest.insert(
                    2, f"It returns a `{returned.__name__}` with {names}. {one_line(returned.__doc__)}"
                )
            yield from rest


def assessment():
    yield f"{call(api.Assessment, 'Assessment')}"
    yield from prose(api.Assessment.__doc__)
    methods = [(name, getattr(api.Assessment, name)) for name in vars(api.Assessment) if name[0] != "_"]
    yield table(
        ("Method", "What it does"),
        [(call(method, name), " ".join(prose(method.__doc__))) for name, method in methods],
    )


def python():
    yield "## The methods of Assessment"
    yield from assessment()
    yield from equations()


def glossary():
    yield table(("Term", "Meaning"), [(f"**{term.name}**", term.meaning) for term in TERMS])


def bibliography():
    for reference in REFERENCES:
        yield f"**{reference.citation}.** {reference.entry}"


PAGES = {
    "commands.md": commands,
    "settings.md": settings,
    "python.md": python,
    "glossary.md": glossary,
    "bibliography.md": bibliography,
}


def current_text(name):
    """What a page should hold."""
    head = (ROOT / "docs" / name).read_text(encoding="utf-8").split(MARKER)[0]
    return f"{head.rstrip()}\n\n{MARKER}\n" + "\n\n".join(PAGES[name]()) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (ROOT / "docs" / page).write_text(current_text(page), encoding="utf-8", newline="\n")
