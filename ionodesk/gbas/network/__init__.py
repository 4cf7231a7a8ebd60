"""What a monitoring network guarantees to a GBAS station, and what that earns."""
