"""Denoise or measure many files, in local processes or on a Dask cluster."""
