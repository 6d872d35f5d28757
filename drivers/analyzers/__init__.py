"""One module a family of analyzers."""
