"""Radiated emissions in a TEM or GTEM cell."""
