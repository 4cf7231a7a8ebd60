"""Overbounds and robust statistics."""
