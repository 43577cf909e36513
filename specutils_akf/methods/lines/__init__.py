"""Find the lines of a spectrum, fit them, and estimate the continuum under them."""
