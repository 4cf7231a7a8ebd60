"""SBAS grid delays, GIVE, the undersampled threat model and user protection levels."""
