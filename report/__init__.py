"""A run as HTML and PDF."""
