"""The parts from which workspaces are built."""
