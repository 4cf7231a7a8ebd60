"""Synthetic networks and ionospheres, and what the front estimator makes of them."""
