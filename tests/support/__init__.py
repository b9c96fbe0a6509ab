"""What the tests share: a small simulated flight, file builders, and the real data."""
