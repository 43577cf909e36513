"""Improve a spectrum's own result with a prediction of it, from other spectra or templates."""
