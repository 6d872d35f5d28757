"""Bytes, commands and replies between the computer and an instrument."""
