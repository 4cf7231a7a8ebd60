"""Progress, cancelling and executors."""
