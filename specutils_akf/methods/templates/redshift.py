"""Find the redshift by cross-correlation, and say whether the match is real.

The null hypothesis is that the spectrum is a Gaussian process with its own power spectrum, lines
included, so that a bright spectrum does not match everything (compare Tonry & Davis 1979).
"""

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ..prediction.remainder import Alone
from .library import CLIPPED, Grid

# The templates are broadened by this sigma, in pixels. Trying a second one found no more matches.
BLUR = 1.2
# Lines are what stands out from a mean over so many pixels.
BROAD = 65
# Chance gives a match in about this share of searches, at small shifts and again among all.
FALSE_ALARMS = 0.02
# Shifts within 750 km/s, as stars have, are searched by themselves, and so need less evidence.
SMALL = 0.0025
# The square of a match's score must exceed that of any other by this much: odds of 6 to 1.
UNIQUE = 3.6
# It must also be this share of what a perfect template would score, unless it is beyond doubt.
# Unrelated objects can have a few lines in common. Both were set with the template scorecard.
EXPLAINED = 0.2
BEYOND_DOUBT = 6.3
# A shift counts only if the templates there have this share of the most weight that they have.
OVERLAP = 0.1


def find_shift(
    alone: Alone,
    axis: Floats,
    level: Floats,
    scale: Floats,
    grid: Grid,
    limits: tuple[float, float],
) -> float | None:
    """ln(1 + z) within ``limits``, or None. The rest are as `library.continuum` gives them."""
    step = 2 * grid.step
    even = np.arange(axis[0], axis[-1], step)
    weight = alone.good / alone.noise.sigma
    pulls, envelope = (np.interp(even, axis, x * weight) for x in (alone.data - level, scale))

    # Only the part of the templates that some redshift brings into view is transformed.
    origin = grid.start + grid.step / 2
    first = max(int((even[0] - limits[1] - origin) / step) - 8, 0)
    typical = grid.typical[:, first : max(int((even[-1] - limits[0] - origin) / step) + 8, 0)]
    size = fft.next_fast_len(even.size + typical.shape[1], real=True)
    lags = np.arange(1 - typical.shape[1], even.size)
    shifts = even[0] - (origin + first * step) + step * lags
    allowed = np.flatnonzero((shifts > limits[0] - step) & (shifts < limits[1] + step))
    if not (allowed.size and typical.any() and envelope.any()):
        return None
    scores, perfect = _scores(
        _clipped(pulls, envelope), envelope / envelope.max(), typical, size, alone
    )
    scores, shifts = scores[lags[allowed]], shifts[allowed]

    # By Rice's formula, the chance of a false alarm is about half the number of peaks above
    # one, times exp(-score ** 2 / 2).
    is_peak = (scores == ndimage.maximum_filter1d(scores, 3)) & (scores > 1)
    small = np.abs(shifts) < SMALL
    peaks = np.where(small, np.sum(is_peak & small), np.sum(is_peak)) + 1
    evidence = scores**2 - 2 * np.log(peaks / 2 / FALSE_ALARMS)
    best = int(np.argmax(evidence))
    runs, _ = ndimage.label(scores > 0.6 * scores[best])
    elsewhere = ~ndimage.binary_dilation(runs == runs[best], iterations=10)
    if evidence[best] < max(evidence[elsewhere].max(initial=-UNIQUE) + UNIQUE, 0):
        return None
    if scores[best] ** 2 < min(EXPLAINED * perfect, BEYOND_DOUBT**2):
        return None
    if 0 < best < scores.size - 1:
        before, top, after = scores[best - 1 : best + 2]
        shifts = shifts + step * 0.5 * (before - after) / (before - 2 * top + after - 1e-12)
    return float(np.clip(shifts[best], *limits))


def _clipped(pulls: Floats, envelope: Floats) -> Floats:
    """The data with strong lines cut off, so that no few of them decide the match."""
    narrow = pulls - ndimage.uniform_filter1d(pulls, BROAD)
    limit, clipped = CLIPPED * np.median(np.abs(narrow[envelope > 0])) / 0.6745, pulls
    for _ in range(4):  # or they would leave bowls in the running mean
        broad = ndimage.uniform_filter1d(clipped, BROAD)
        clipped = broad + (pulls - broad).clip(-limit, limit)
    return clipped


def _scores(
    pulls: Floats, envelope: Floats, typical: np.ndarray, size: int, alone: Alone
) -> tuple[Floats, float]:
    """For each lag, the best matched-filter score of any template; and a perfect one's square."""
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
    blurred = fft.rfft(typical, size) * np.float32(np.exp(-2 * (np.pi * BLUR * frequency) ** 2))
    whitened = fft.irfft(blurred * np.float32(power_at(frequency) ** -0.5), size)
    variance = fft.irfft(weight * fft.rfft(whitened**2).conj(), size)
    least = OVERLAP * variance.max(axis=1, keepdims=True) + 1e-30
    scores = fft.irfft(data * blurred.conj(), size) / np.sqrt(np.maximum(variance, least))
    signal_share = 1 - np.interp(centres, np.arange(256) / 512, alone.noise.power(256)) / power
    return scores.max(axis=0).clip(0), float((signal_share * np.diff(edges))[centres < 0.15].sum())
