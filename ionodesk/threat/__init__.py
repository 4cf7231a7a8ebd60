"""Threat models and sigma_vig."""
