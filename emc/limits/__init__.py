"""Emission limits, read from data files."""
