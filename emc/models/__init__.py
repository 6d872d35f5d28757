"""Interference and propagation models."""
