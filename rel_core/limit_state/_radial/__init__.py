"""Radial division: `radial_division.py` has the method."""
