"""Thresholds, detection, estimation and replay of ionospheric fronts."""
