"""The last step of a read: settle units, errors, flags and order, and build a Spectrum."""
