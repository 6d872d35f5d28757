"""What a plan holds."""
