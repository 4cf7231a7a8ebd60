"""Time, frames, signals, orbits and pierce points."""
