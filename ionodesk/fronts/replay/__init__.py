"""A causal monitor of fronts, and its replay over recorded data (Caamano 2021, sections 4.2 and 7)."""
