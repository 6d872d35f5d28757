"""Simulated instruments on a wire."""
