"""Figures of thresholds, events, the replay and the simulator."""
