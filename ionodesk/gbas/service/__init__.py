"""Broadcast values that protect every aircraft of a service, for as long as they stand."""
