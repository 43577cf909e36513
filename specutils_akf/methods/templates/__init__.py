"""Predict a spectrum from clean spectra of similar objects, at an unknown redshift."""
