"""The default method: wavelet levels whose Kalman gains a small network sets."""
