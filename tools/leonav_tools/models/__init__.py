"""The physics of the ground tools, after the IERS Conventions (2010)."""
