"""The test of a room's shielding."""
