"""The test of a microwave oven."""
