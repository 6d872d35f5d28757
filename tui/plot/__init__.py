"""Braille plots."""
