"""Put back any periodic part of what was removed, as of fringes or a comb. Noise has none."""

import numpy as np
from scipy import fft

from ...numerics.arrays import Floats

# A frequency is a tone if what was removed there has this many times the median power of so many
# around it, which noise has once in ten million.
TONE = 24.0
AROUND = 64
# Once there is a tone, whatever exceeds this many times the noise is put back.
RESTORED = 4.0


def tones(removed: Floats) -> Floats | None:
    """The periodic part of ``removed``, which is in sigmas, if it has one."""
    spectrum = fft.rfft(removed)
    power = np.abs(spectrum[1:]) ** 2
    if power.max() <= TONE * removed.size:
        return None
    size = np.gcd(power.size, AROUND)
    usual = np.sort(power.reshape(-1, size))[:, size // 2]
    usual = np.maximum.reduce([usual, np.r_[usual[1:], 0], np.r_[0, usual[:-1]]]).repeat(size)
    if not np.any(power > TONE * np.maximum(usual, removed.size)):
        return None
    spectrum[0] = 0
    spectrum[1:] *= np.clip(1 - RESTORED * np.minimum(usual, removed.size) / (power + 1e-30), 0, 1)
    return fft.irfft(spectrum, removed.size)
