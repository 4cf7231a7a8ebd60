"""What a study stores, one module a topic."""
