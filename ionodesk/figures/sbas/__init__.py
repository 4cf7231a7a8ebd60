"""Figures of the SBAS assessment: the grid, the threat table, and the user."""
