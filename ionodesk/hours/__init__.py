"""Hours and seasons: when the ionosphere is disturbed, and the windows of a service."""
