"""What a study computes, one module a topic."""
