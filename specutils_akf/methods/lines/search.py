"""Search the residuals of a model for more lines, with a matched filter for each width."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, special

from ...numerics.arrays import Bools, Floats
from ...numerics.rows import interpolated_rows
from ..noise.model import FREQUENCIES, NoiseModel
from .components import Component
from .segment import Segment

# The narrowest filter's sigma in pixels, for a FWHM of two.
NARROWEST_FILTER = 0.85
# Each filter is this many times as wide as the one before. A line between two loses 1% of its score.
FILTER_RATIO = 1.45
# A filter's output has one independent value in this many sigmas, 2 sqrt(pi).
SIGMAS_PER_SAMPLE = 2 * math.sqrt(math.pi)
# The scatter of a filter's output is measured over at least this many pixels, and this many
# independent values. Fewer would let a few broad lines pass for scatter.
SCATTER_PIXELS = 1000
SCATTER_SAMPLES = 50
# The standard error of the median absolute deviation of n Gaussian values, times sqrt(n).
MAD_ERROR = 1.17


def threshold(pixels: int, false_alarms: float) -> float:
    """The significance that noise exceeds ``false_alarms`` times, at any place, width and sign.

    That number is the expected Euler characteristic of a scale space (Siegmund & Worsley 1995).
    It does not hold below two sigma, which is the least that is returned.
    """

    def log_excess(sigmas: float) -> float:
        density = sigmas / 2 / (2 * np.pi) ** 1.5 + 0.5**1.5 / (2 * np.pi)
        expected = 2 * pixels / NARROWEST_FILTER * density
        return float(np.log(expected / false_alarms) - sigmas**2 / 2)

    return 2.0 if log_excess(2) < 0 else float(optimize.brentq(log_excess, 2, 40))


def correlation_factor(noise: NoiseModel, sigmas: Floats, order: int = 0) -> Floats:
    """The variance after filters, over that for white noise, as (filter, knot of the noise).

    The filters are Gaussians of these ``sigmas`` in pixels, or their derivatives of this ``order``.
    """
    omega = np.pi * (np.arange(FREQUENCIES) + 0.25) / FREQUENCIES
    exponent = np.outer(sigmas**2, omega**2 - omega[0] ** 2)
    return noise.filtered(omega ** (2 * order) * np.exp(-np.minimum(exponent, 60)))


def poisson_sigmas(excess: Floats, expected: Floats) -> Floats:
    """The significance of an ``excess`` of counts over those ``expected``, from the deviance."""
    seen = np.maximum(expected + excess, 0)
    deviance = 2 * (special.xlogy(seen, seen / expected) - seen + expected)
    return np.sign(excess) * np.sqrt(np.abs(deviance))


class Candidate(NamedTuple):
    """A first guess at a component, and its significance."""

    score: float
    component: Component


class Scan(NamedTuple):
    """The filters' output, as (filter, pixel).

    ``height`` is that of the Gaussian that fits best, and ``score`` that over its noise.
    """

    height: Floats
    score: Floats


class FilterBank:
    """Gaussian filters for a segment, with ``sigmas`` in pixels up to ``widest``.

    ``colour`` has each one's `correlation_factor` at each pixel.
    """

    def __init__(self, segment: Segment, widest: float) -> None:
        count = max(int(math.log(widest / NARROWEST_FILTER, FILTER_RATIO)), 0) + 1
        self.sigmas = NARROWEST_FILTER * FILTER_RATIO ** np.arange(count)
        self.colour = segment.noise.per_pixel(correlation_factor(segment.noise, self.sigmas))
        self._segment = segment
        self._padded = fft.next_fast_len(segment.size + int(6 * widest), real=True)
        offsets = fft.fftfreq(self._padded, 1 / self._padded) / self.sigmas[:, None]
        shapes = np.exp(-0.5 * np.minimum(offsets**2, 100))
        self._shapes, self._squares = fft.rfft(shapes).real, fft.rfft(shapes**2).real

    def nearest(self, sigma: float) -> int:
        """The filter for a line whose sigma is this number of pixels."""
        number = round(math.log(sigma / NARROWEST_FILTER, FILTER_RATIO))
        return min(max(number, 0), self.sigmas.size - 1)

    def scan(self, residual: Floats, precision: Floats, expected: Floats | None) -> Scan:
        """``precision`` is one over the variance. For Poisson's noise, counts are ``expected``."""
        matches = self._filtered(residual * precision, self._shapes)
        norms = self._filtered(precision, self._squares)
        norms = np.maximum(norms, 1e-10 * norms.max(axis=1, keepdims=True) + 1e-300)
        score = matches / np.sqrt(norms * self.colour)
        if expected is not None:
            # The output has the skewness of the counts in this many sigmas, 1.5 sqrt(pi).
            counts = np.outer(1.5 * math.sqrt(math.pi) * self.sigmas, expected)
            score = poisson_sigmas(score * np.sqrt(counts), counts)
        return Scan(height=matches / norms, score=score)

    def scatter(self, scan: Scan, good: Bools) -> Floats:
        """The variance of each score at each pixel, which is one if noise is all that is left.

        It is more among lines that are too many to be listed, or if the noise was underrated.
        """
        known = np.flatnonzero(good)
        excess = np.zeros(self.colour.shape)
        for number, sigma in enumerate(self.sigmas.tolist()):
            if number:  # what confuses a narrow filter also confuses a wide one
                excess[number] = excess[number - 1]
            sample = SIGMAS_PER_SAMPLE * sigma
            if known.size >= SCATTER_SAMPLES * sample:
                measured = _local_variance(scan.score[number], known, sample) - 1
                np.maximum(excess[number], measured, out=excess[number])
        return 1 + excess

    def candidates(self, scan: Scan, scatter: Floats, least: float) -> list[Candidate]:
        """The peaks of the score over its ``scatter`` that exceed ``least``."""
        segment = self._segment
        strength = np.abs(scan.score) / np.sqrt(scatter)
        best = strength.max(axis=0) * segment.good
        found = []
        for pixel in np.flatnonzero((best > least) & (best == ndimage.maximum_filter1d(best, 3))):
            number = strength[:, pixel].argmax()
            sigma = float(self.sigmas[number] * segment.step[pixel])
            flux = float(scan.height[number, pixel]) * sigma * math.sqrt(2 * math.pi)
            guess = Component(flux=flux, centre=float(segment.x[pixel]), sigma=sigma)
            found.append(Candidate(score=float(best[pixel]), component=guess))
        return found

    def _filtered(self, values: Floats, filters: Floats) -> Floats:
        return fft.irfft(fft.rfft(values, self._padded) * filters, self._padded)[:, : values.size]


def _local_variance(score: Floats, known: np.ndarray, sample: float) -> Floats:
    """From the median absolute deviation of the ``known`` pixels, in windows that overlap by half.

    One standard error is taken off, so that chance seldom raises the threshold. There is an
    independent value in each ``sample`` of pixels.
    """
    size = min(max(SCATTER_PIXELS, int(SCATTER_SAMPLES * sample)), known.size)
    starts = np.linspace(0, known.size - size, 2 * known.size // size - 1).astype(int)
    values = np.sort(score[known[starts[:, None] + np.arange(0, size, int(sample / 3) + 1)]])
    middle = values.shape[1] // 2
    deviation = np.sort(np.abs(values - values[:, middle, None]))[:, middle]
    sigma = deviation / special.ndtri(0.75) / (1 + MAD_ERROR * math.sqrt(sample / size))
    return interpolated_rows(np.arange(score.size), known[starts + size // 2], sigma**2)
