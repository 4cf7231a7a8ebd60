"""Figures and tables of a study, on screen and as a PDF."""
