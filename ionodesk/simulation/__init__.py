"""Synthetic data, approaches through a front, and integrity monitors."""
