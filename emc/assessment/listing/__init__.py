"""What a reader is told beside the verdict."""
