"""The noise of a spectrum: what it is like, whether it is counts, and which pixels are no data."""
