"""What derives from a stored run."""
