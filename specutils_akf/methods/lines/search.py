"""Search the residuals of a model for more lines, with a matched filter for each width."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, special

from ...numerics.arrays import Floats
from ..noise.model import FREQUENCIES, NoiseModel
from .components import Component
from .scatter import rough_part
from .segment import Segment

# The narrowest filter's sigma in pixels, for a FWHM of two.
NARROWEST_FILTER = 0.85
# Each filter is this many times as wide as the last. A line between two loses 1% of its score.
FILTER_RATIO = 1.45
# A candidate is not worth a fit if its score is under this fraction of the threshold.
WORTH_A_FIT = 0.7
# The noise is known only to this fraction, and false lines come where it is underrated.
NOISE_ERROR = 0.02


@lru_cache
def threshold(pixels: int, false_alarms: float) -> float:
    """The significance that noise exceeds ``false_alarms`` times, at any place, width and sign.

    That number is the expected Euler characteristic of a scale space (Siegmund & Worsley 1995).
    It does not hold below two sigma, which is the least that is returned.
    """

    def log_excess(sigmas: float) -> float:
        density = sigmas / 2 / (2 * np.pi) ** 1.5 + 0.5**1.5 / (2 * np.pi)
        expected = 2 * pixels / NARROWEST_FILTER * density
        return float(np.log(expected / false_alarms) - sigmas**2 / 2)

    if log_excess(2) < 0:
        return 2.0
    return (1 + NOISE_ERROR) * float(optimize.brentq(log_excess, 2, 40))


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
    """A first guess at a component, with its significance and its `Scan.share_left`."""

    score: float
    component: Component
    share_left: float


class Scan(NamedTuple):
    """The filters' output, as (filter, pixel).

    ``height`` is that of the Gaussian that fits best, and ``score`` that over its noise. Both take
    the continuum as known. If it is fitted again, a wide line keeps only ``share_left`` of its
    information, and its height and score are larger than they seem.
    """

    height: Floats
    score: Floats
    share_left: Floats

    def free_score(self) -> Floats:
        """The score if the continuum is fitted again."""
        return self.score / np.sqrt(self.share_left)


class FilterBank:
    """Gaussian filters for a segment, with ``sigmas`` in pixels up to ``widest``.

    ``colour`` has each one's `correlation_factor` at each pixel. ``widest_narrow`` is the number
    of the filter at the sigma beyond which lines count as ``broad``.
    """

    def __init__(self, segment: Segment, *, broad: float, widest: float) -> None:
        count = max(int(math.log(widest / NARROWEST_FILTER, FILTER_RATIO)), 0) + 1
        self.sigmas = NARROWEST_FILTER * FILTER_RATIO ** np.arange(count)
        self.colour = segment.noise.per_pixel(correlation_factor(segment.noise, self.sigmas))
        self.widest_narrow = self.nearest(broad)
        self._segment = segment
        self._padded = fft.next_fast_len(segment.size + int(6 * widest), real=True)
        offsets = fft.fftfreq(self._padded, 1 / self._padded) / self.sigmas[:, None]
        shapes = np.exp(-0.5 * np.minimum(offsets**2, 100))
        self._shapes, self._squares = fft.rfft(shapes).real, fft.rfft(shapes**2).real

    def nearest(self, sigma: float) -> int:
        """The filter for a line whose sigma is this number of pixels."""
        number = round(math.log(sigma / NARROWEST_FILTER, FILTER_RATIO))
        return min(max(number, 0), self.sigmas.size - 1)

    def information(self, precision: Floats) -> Floats:
        """One over the variance of a line's height in white noise, as (filter, pixel)."""
        sums = self._filtered(precision, self._squares)
        return np.maximum(sums, 1e-10 * sums.max(axis=1, keepdims=True) + 1e-300)

    def scan(self, residual: Floats, precision: Floats, expected: Floats | None) -> Scan:
        """``precision`` has a row for each filter. For Poisson's noise, counts are ``expected``."""
        matches = self._filtered(residual * precision, self._shapes)
        norms = self.information(precision)
        score = matches / np.sqrt(norms * self.colour)
        if expected is not None:
            # The output has the skewness of the counts in this many sigmas, 1.5 sqrt(pi).
            counts = np.outer(1.5 * math.sqrt(math.pi) * self.sigmas, expected)
            score = poisson_sigmas(score * np.sqrt(counts), counts)
        return Scan(height=matches / norms, score=score, share_left=np.ones(score.shape))

    def candidates(self, scan: Scan, scatter: Floats, least: float) -> list[Candidate]:
        """The peaks of the score over its ``scatter`` that exceed ``least``.

        A peak that is only high because it sits on something wider does not count.
        """
        segment = self._segment
        scores = scan.free_score() / np.sqrt(scatter)
        sharpness = rough_part(scores, self.sigmas) * np.sign(scores)
        strength = np.abs(scores) * (sharpness > WORTH_A_FIT * least)
        best = strength.max(axis=0) * segment.good
        found = []
        for pixel in np.flatnonzero((best > least) & (best == ndimage.maximum_filter1d(best, 3))):
            number = strength[:, pixel].argmax()
            sigma = float(self.sigmas[number] * segment.step[pixel])
            share = float(scan.share_left[number, pixel])
            flux = float(scan.height[number, pixel]) / share * sigma * math.sqrt(2 * math.pi)
            guess = Component(flux=flux, centre=float(segment.x[pixel]), sigma=sigma)
            found.append(Candidate(score=float(best[pixel]), component=guess, share_left=share))
        return found

    def _filtered(self, values: Floats, filters: Floats) -> Floats:
        return fft.irfft(fft.rfft(values, self._padded) * filters, self._padded)[
            :, : values.shape[-1]
        ]
