"""Read spectra as archives and people save them, and write results."""
