"""The glossary and the references. Each lists what this report uses."""

from collections.abc import Sequence

from ionodesk.charts.content import Column, Table
from ionodesk.report.blocks import words_of
from ionodesk.report.glossary import TERMS
from ionodesk.report.references import REFERENCES
from ionodesk.report.section import Section


def back_matter(sections: Sequence[Section]) -> list[Section]:
    """A term that another's meaning uses is listed too."""
    text = "\n".join({words for section in sections for block in section.blocks for words in words_of(block)})
    used = [term for term in TERMS if term.occurs_in(text)]
    meanings = " ".join(term.meaning for term in used)
    terms = [(term.name, term.meaning) for term in TERMS if term in used or term.occurs_in(meanings)]
    cited = [each for each in REFERENCES if each.occurs_in(text)]
    through = " ".join(each.known_through for each in cited)
    works = [
        f"{each.citation}. {each.entry}" for each in REFERENCES if each in cited or each.occurs_in(through)
    ]
    return [
        Section("Glossary", [Table("Terms and abbreviations", [Column("Term"), Column("Meaning")], terms)]),
        Section("References", works or ["This report cites no other work."]),
    ]
