"""Observations to clean slant delays: slips, arcs, levelling, biases, activity indices."""
