"""Templates from containers, and their match to spectra that have been denoised alone."""
