"""Stating a problem: g, its variables, and the map to standard normal space."""
