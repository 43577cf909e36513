"""The second step of a read: find a file's arrays, as a `RawSpectrum`."""
