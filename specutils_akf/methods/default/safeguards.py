"""The steps after the networks. Each puts back some of what they removed, or widens the errors."""

import numpy as np
from scipy import fft

from ...numerics.arrays import Floats
from .estimator import Result
from .prepare import BLOCK, Prepared

# Beside strong lines, up to this share is kept of all that is broader than so many pixels.
WEAK_SHARE = 0.29
WEAK_PERIOD = 22.0
# That share is reached once the lines have this much of the power that the noise has there.
FULL_POWER = 0.5
# A frequency is a tone if what was removed there has this many times the median power of so many
# around it, which noise has once in ten million.
TONE = 24.0
AROUND = 64
# Once there is a tone, whatever exceeds this many times the noise is put back.
RESTORED = 4.0
# The error is this many times the network's, and at least this share of the noise, since real
# spectra have more lines just below the noise than the made-up ones.
CAUTION = 1.06
LEAST_ERROR = 0.075


def guarded(data: Prepared, result: Result, noise: Floats) -> tuple[Floats, Floats]:
    """What to subtract from the flux, and the error; ``noise`` is the sigma that was found."""
    reading = result.reading
    broad = data.base * np.exp(reading.band[-1]).repeat(BLOCK)
    # What the gains removed, without what the pixels' weights did.
    cut = result.removed[0] - (data.flux - reading.flux[0])
    weak, variance = _weak_lines(cut / broad, result.lines[0] / broad)
    removed = result.removed[0] - broad * weak
    removed -= noise * _tones(removed * data.good / noise)
    error = (CAUTION * np.exp(result.log_error[0], dtype=float)) ** 2
    return removed, np.sqrt(error + (LEAST_ERROR**2 + variance) * broad**2)


def _weak_lines(cut: Floats, lines: Floats) -> tuple[Floats, float]:
    """Where there are strong lines there are weak ones, which a best guess would erase.

    This keeps what a Wiener filter for the strong lines would, and gives the variance that adds.
    """
    cosines = fft.dct(np.array([cut, lines], np.float32), norm="ortho")
    response = 1 / (1 + (np.arange(cut.size) / (2 * cut.size) * WEAK_PERIOD) ** 4)
    power = np.sum((cosines[1] * response) ** 2) / np.sum(response**2)
    share = WEAK_SHARE * min(power / FULL_POWER, 1)
    return share * fft.idct(cosines[0] * response, norm="ortho"), float(
        share**2 * np.mean(response**2)
    )


def _tones(removed: Floats) -> Floats:
    """The periodic part of what was removed, as of fringes or a comb. Noise has none."""
    spectrum = fft.rfft(removed)
    power = np.abs(spectrum[1:]) ** 2
    size = np.gcd(power.size, AROUND)
    usual = np.sort(power.reshape(-1, size))[:, size // 2]
    usual = np.maximum.reduce([usual, np.r_[usual[1:], 0], np.r_[0, usual[:-1]]]).repeat(size)
    if not np.any(power > TONE * np.maximum(usual, removed.size)):
        return np.zeros(removed.size)
    spectrum[0] = 0
    spectrum[1:] *= np.clip(1 - RESTORED * np.minimum(usual, removed.size) / (power + 1e-30), 0, 1)
    return fft.irfft(spectrum, removed.size)
