"""Unattended monitoring."""
