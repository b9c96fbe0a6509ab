"""Measurements behind docs/results.md. They are not installed; `make bench` runs them."""
