"""Check a denoised component against its noise, which the many spectra have made known.

The default method judges the noise for itself. A component has lines of both signs, which it
can take for noise, so whatever it removed beyond the known noise is put back.
"""

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ..default.bands import short_levels
from ..prediction.remainder import Prediction

LEVELS = 7
# What was removed from a level is averaged over this many of its coefficients, and counts as
# signal beyond this many times the noise: once over a few, and once over many.
NEARBY = ((3, 3.5), (40, 1.3))


def with_known_noise(
    raw: Floats, pilot: Floats, covariance: Floats, sigma: Floats, columns: Floats, power: Floats
) -> Prediction:
    """Better estimates of the rows of ``raw`` than the ``pilot``, for noise of this ``power``.

    All are in units of ``columns``, which is not smooth.
    """
    pixels = raw.shape[1]
    cosines = fft.dct(np.array([raw - pilot, pilot * columns]), norm="ortho")
    restored, variance = np.zeros((2, *raw.shape))
    for level, response in enumerate(short_levels(pixels, LEVELS)):
        removed, kept = fft.idct(cosines * response, norm="ortho")
        R = sigma**2 * np.mean(response**2 * power.clip(0.05))
        excess = np.maximum.reduce([
            ndimage.uniform_filter1d(removed**2, count << level + 1 | 1) - margin * R
            for count, margin in NEARBY
        ]).clip(0)  # fmt: skip
        restored += fft.dct(removed * excess / (excess + R), norm="ortho") * response
        covariance = covariance + R * excess / (excess + R)
        S = ndimage.uniform_filter1d((kept / columns) ** 2, 4 << level | 1).clip(0) + excess
        variance += R * S / (S + R)
    return Prediction(
        pilot + fft.idct(restored, norm="ortho"), variance, np.minimum(covariance, sigma**2)
    )
