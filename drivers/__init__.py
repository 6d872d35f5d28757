"""One module an instrument family."""
