"""Scripts that make the tables which the product ships. They are not installed."""
