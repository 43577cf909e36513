"""Find the redshift by cross-correlation, and say whether the match is real.

The null hypothesis is that the spectrum is a Gaussian process with its own power spectrum, lines
included, so that a bright spectrum does not match everything (compare Tonry & Davis 1979).
"""

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ..prediction.remainder import Alone
from .library import CLIPPED, Grid

# The templates are tried with these sigmas of broadening, in pixels.
BLURS = (0.7, 2.5)
# A match must exceed the largest score that chance gives on average by this many sigma, which
# chance does in about one search of a hundred,
MARGIN = 0.9
# and its square must exceed that of any match elsewhere by this much: a likelihood ratio of 50.
UNIQUE = 8.0
# A shift counts only if the templates there have this share of the most weight that they have.
OVERLAP = 0.1


def find_shift(
    alone: Alone, axis: Floats, level: Floats, scale: Floats, grid: Grid, limits: tuple[float, float]
) -> float | None:
    """ln(1 + z) within ``limits``, or None. The rest are as `library.continuum` gives them."""
    step = 2 * grid.step
    even = np.arange(axis[0], axis[-1], step)
    weight = alone.good / alone.noise.sigma
    pulls, envelope = (np.interp(even, axis, x * weight) for x in (alone.data - level, scale))
    narrow = pulls - ndimage.uniform_filter1d(pulls, 65)
    limit = CLIPPED * np.median(np.abs(narrow[envelope > 0])) / 0.6745
    # Strong lines are cut off, and so are the bowls that they would leave in a running mean.
    clipped = pulls
    for _ in range(4):
        broad = ndimage.uniform_filter1d(clipped, 65)
        clipped = broad + (pulls - broad).clip(-limit, limit)

    # Only the part of the templates that some redshift brings into view is transformed.
    origin = grid.start + grid.step / 2
    first = max(int((even[0] - limits[1] - origin) / step) - 8, 0)
    typical = grid.typical[:, first : max(int((even[-1] - limits[0] - origin) / step) + 8, 0)]
    size = fft.next_fast_len(even.size + typical.shape[1], real=True)
    lags = np.arange(1 - typical.shape[1], even.size)
    shifts = even[0] - (origin + first * step) + step * lags
    allowed = np.flatnonzero((shifts > limits[0] - step) & (shifts < limits[1] + step))
    if not (allowed.size and typical.any() and limit > 0):
        return None
    scores = _scores(clipped, envelope / envelope.max(), typical, size)[lags[allowed]]
    shifts, best = shifts[allowed], int(np.argmax(scores))

    chance = np.sqrt(2 * np.log(max(scores.size / 3 * len(typical) ** 0.5, 3)))
    # The peak reaches as far as the score goes on falling steeply; beyond lie other matches.
    peaks, _ = ndimage.label(scores > 0.6 * scores[best])
    near = ndimage.binary_dilation(peaks == peaks[best], iterations=10)
    rival = scores[~near].max(initial=0)
    if scores[best] < chance + MARGIN or scores[best] ** 2 - rival**2 < UNIQUE:
        return None
    if 0 < best < scores.size - 1:
        before, top, after = scores[best - 1 : best + 2]
        shifts = shifts + step * 0.5 * (before - after) / (before - 2 * top + after - 1e-12)
    return float(np.clip(shifts[best], *limits))


def _scores(pulls: Floats, envelope: Floats, typical: np.ndarray, size: int) -> Floats:
    """For each lag, the best matched-filter score of any template, in sigmas."""
    frequency = fft.rfftfreq(size)
    cosines = fft.dct(pulls, norm="ortho")
    edges = np.unique(np.geomspace(8, pulls.size + 8, 18).astype(int)) - 8
    power = np.add.reduceat(cosines**2, edges[:-1]) / np.diff(edges)
    centres = (edges[:-1] + edges[1:] - 1) / (4 * pulls.size)
    # Interpolation empties the highest frequencies, which must not count for more for that.
    power = np.maximum(power, np.interp(0.15, centres, power) * (centres > 0.15)) + 1e-30

    def power_at(frequencies: Floats) -> Floats:
        return np.exp(np.interp(frequencies, centres, np.log(power)))

    filtered = fft.idct(cosines / power_at(np.arange(pulls.size) / (2 * pulls.size)), norm="ortho")
    data, weight = (fft.rfft(np.float32(x), size) for x in (filtered * envelope, envelope**2))
    templates, best = fft.rfft(typical, size), np.zeros(size)
    for blur in BLURS:
        blurred = templates * np.float32(np.exp(-2 * (np.pi * blur * frequency) ** 2))
        whitened = fft.irfft(blurred * np.float32(power_at(frequency) ** -0.5), size)
        variance = fft.irfft(weight * fft.rfft(whitened**2).conj(), size)
        least = OVERLAP * variance.max(axis=1, keepdims=True) + 1e-30
        scores = fft.irfft(data * blurred.conj(), size) / np.sqrt(np.maximum(variance, least))
        best = np.maximum(best, scores.max(axis=0))
    return best
