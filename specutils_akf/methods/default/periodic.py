"""Put back any periodic part of what was removed, as of fringes or a comb. Noise has none."""

import numpy as np
from scipy import fft

from ...numerics.arrays import Floats

# A frequency stands out if what was removed there has this many times the median power of so many
# around it, which noise has once in ten million.
SIGNIFICANT = 24.0
AROUND = 64
# Once one stands out, whatever exceeds this many times the noise is put back.
RESTORED = 4.0


def periodic_part(removed: np.ndarray) -> Floats:
    """The periodic part of each row of ``removed``, which is in sigmas; in most, zero."""
    spectra, pixels, part = fft.rfft(removed), removed.shape[1], np.zeros(removed.shape)
    powers = np.abs(spectra[:, 1:]) ** 2
    for row in np.flatnonzero(powers.max(axis=1) > SIGNIFICANT * pixels):
        power, size = powers[row], np.gcd(powers.shape[1], AROUND)
        usual = np.sort(power.reshape(-1, size))[:, size // 2]
        usual = np.maximum.reduce([usual, np.r_[usual[1:], 0], np.r_[0, usual[:-1]]]).repeat(size)
        if np.any(power > SIGNIFICANT * np.maximum(usual, pixels)):
            gain = np.clip(1 - RESTORED * np.minimum(usual, pixels) / (power + 1e-30), 0, 1)
            part[row] = fft.irfft(spectra[row] * np.r_[0, gain], pixels)
    return part
