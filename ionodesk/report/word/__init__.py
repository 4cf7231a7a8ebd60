"""The report as a Word document, in a plain style or in the user's own template."""
