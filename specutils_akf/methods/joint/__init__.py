"""Let spectra share what they know: a few common components, and the default method on the rest."""
