"""From a file's bytes to its cells, numbers, units and settings."""
