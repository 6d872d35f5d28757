"""Scan a band: its settings, its timing and its input."""
