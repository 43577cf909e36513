"""The noise variance that v1 and v2 are given on a resampled grid, from a power spectrum."""
