"""Integrity monitors as filters, and their response to ramps of delay (Luo et al. 2003, section 3.2.1)."""
