"""Threat models: the published ones, the envelope of measured fronts, and their files."""
