"""The command line. It shows and asks; it computes nothing."""
