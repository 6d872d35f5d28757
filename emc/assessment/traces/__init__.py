"""What traces show by themselves, before any limit is applied."""
