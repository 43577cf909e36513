"""Small numerical pieces on plain arrays. The lowest layer: imports nothing above it."""
