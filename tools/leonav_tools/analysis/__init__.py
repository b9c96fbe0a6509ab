"""Judging orbits and logs."""
