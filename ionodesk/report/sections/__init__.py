"""The report's chapters: each module offers `sections(sources)`. No Qt here."""
