"""Gradients between stations: station pairs, sigma_vig, and the check of a front's slope."""
