"""What a reading proves against a limit."""
