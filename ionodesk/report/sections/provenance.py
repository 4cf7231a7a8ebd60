"""What a reader needs in order to reproduce the report: decisions, inputs and versions."""

import importlib.metadata
import platform
from collections.abc import Sequence
from itertools import islice

from ionodesk import __version__
from ionodesk.charts.content import Column, Table
from ionodesk.report.blocks import Block
from ionodesk.report.changes import ROLES
from ionodesk.report.labels import plain_entry
from ionodesk.report.section import Section
from ionodesk.study.archive.links import linked_files
from ionodesk.study.document import Study
from ionodesk.study.storage import FORMAT_VERSION
from ionodesk.study.verification import RELATIVE_TOLERANCE
from ionodesk.wording import counted

_LIBRARIES = ("numpy", "scipy", "hatanaka", "georinex", "ppigrf", "airportsdata")
_MOST_ARCHIVE_FILES = 500
_MOST_WARNINGS = 200


def log_table(study: Study) -> Table:
    """The dated log of decisions."""
    rows = [(entry.time.replace("T", " "), plain_entry(study, entry.text)) for entry in study.log]
    return Table("Log of decisions", (Column("Local time"), Column("Decision")), rows)


def inputs_table(study: Study) -> Table:
    """Every file with its hash; of a long archive, the first few hundred."""
    files = linked_files(study)
    own = sorted(files.own, key=lambda file: (file.role, file.path.name, file.sha256))
    archive = sorted(islice(files.archive, _MOST_ARCHIVE_FILES), key=lambda f: (f.path.name, f.sha256))
    rows = [(file.path.name, ROLES[file.role], file.sha256) for file in (*own, *archive)]
    if unlisted := len(files.archive) - len(archive):
        rows.append((f"and {counted(unlisted, 'more file')}", "archive", "in the study file"))
    return Table("Input files", (Column("File"), Column("Role"), Column("SHA-256")), rows)


def provenance(study: Study, warnings: Sequence[str]) -> Section:
    """How to verify, the log, the warnings that arose, the hashes and the versions."""
    blocks: list[Block] = [
        "To reproduce this report, take the study file and the inputs below. 'ionodesk verify STUDY' checks "
        "each input's hash, computes every stored result afresh, and lists any figure that differs by more "
        f"than {RELATIVE_TOLERANCE:g} of its value. 'ionodesk report STUDY --pdf FILE' writes this document."
    ]
    blocks += [log_table(study)] if study.log else []
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings = [*warnings[:_MOST_WARNINGS], f"There are {more:,} more warnings."]
    if warnings:
        blocks.append(
            Table(
                "Warnings that arose while computing",
                (Column("Warning"),),
                [(text.replace("sigma_vig", "σ_vig"),) for text in warnings],
            )
        )
    inputs = inputs_table(study)
    blocks.append(inputs if inputs.rows else "The study rests on no input file.")
    versions = [
        ("IonoDesk", __version__),
        ("Study format", str(FORMAT_VERSION)),
        ("Python", platform.python_version()),
    ]
    versions += [(name, importlib.metadata.version(name)) for name in _LIBRARIES]
    versions.append(("System", f"{platform.system()} {platform.machine()}"))
    blocks.append(Table("Versions", (Column("Part"), Column("Version")), versions))
    return Section("Log, input files and versions", blocks, key="annex-record")
