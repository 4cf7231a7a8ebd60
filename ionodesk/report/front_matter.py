"""What stands under the title, and the page of document control."""

from datetime import date

from ionodesk import __version__
from ionodesk.charts.content import Column, Table
from ionodesk.report.assembly import Report
from ionodesk.report.blocks import Block, Prose, say
from ionodesk.report.chapters.scope import notes_lead
from ionodesk.report.section import Section
from ionodesk.settings import declarations
from ionodesk.study.conclusion.verdicts import STANDING
from ionodesk.study.parts.report import Control

_SYNTHETIC = (
    "This report rests, in whole or in part, on synthetic data, and every page that does is marked. Such "
    "results are no evidence about the real ionosphere."
)
_SUBJECT = (
    "This report assesses the ionospheric threat to a ground-based augmentation system (GBAS) for precision "
    "approaches. An episode is one disturbed stretch of the signal of one satellite."
)


def front_matter(report: Report) -> list[Prose]:
    """Build the opening: whose report it is, and what a reader must know before the conclusion."""
    study, control = report.study, report.study.report.control
    revision = control.revision and f"Revision {control.revision}"
    named = filter(None, [control.organisation, study.author, control.number, revision, control.status])
    front = [say(" · ".join([*named, str(date.today())]), style="note")]
    if study.notes.strip() and notes_lead(study):
        front.append(say(study.notes.strip()))
    front.append(say(f"{_SUBJECT} {STANDING}", style="note"))
    if any(section.synthetic for section in (*report.chapters, *report.annexes)):
        front.append(say(_SYNTHETIC, tone="warning"))
    if report.conclusion.draft:
        front.append(say("This is a draft, because some episodes have not been reviewed.", tone="warning"))
    return front


def document_control(report: Report) -> Section:
    """The fields for people stay empty until the user fills them."""
    control = report.study.report.control
    rows = [(declared.label, getattr(control, name)) for name, declared in declarations(Control).items()]
    rows.append(("Written", f"{date.today()}, with IonoDesk {__version__}"))
    blocks: list[Block] = []
    if report.saved:
        rows += [("Study file", report.saved.path.name), ("SHA-256 of the study file", report.saved.sha256)]
    else:
        blocks.append(
            say(
                "The study was not saved in this state, so this report cannot name its hash. Save the study "
                "and write the report again before you hand it over.",
                tone="warning",
            )
        )
    return Section(
        "Document control", [Table("This document", [Column("Item"), Column("Entry")], rows), *blocks]
    )
