"""One command language an instrument family."""
