"""The report of a study, as a PDF or a Word file, and its hand-over package."""
