"""The Analyzer contract and the link to an instrument."""
