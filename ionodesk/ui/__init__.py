"""The window. It shows and asks; it computes nothing."""
