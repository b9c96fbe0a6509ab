"""Sources of GNSS orbits and clocks for the navigator."""
