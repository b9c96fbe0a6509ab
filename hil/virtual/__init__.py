"""A virtual u-blox receiver, which plays a log or a simulated flight."""
