"""The `leonav` command, and the ground tools behind it."""
