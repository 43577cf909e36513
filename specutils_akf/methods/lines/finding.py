"""Search what a model leaves of a spectrum for more lines, with matched filters."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, special

from ...numerics.arrays import Floats
from ...numerics.rows import interpolated_rows
from ..noise.model import FREQUENCIES, NoiseModel
from .continuum import CORRELATED
from .profiles import overlap

# The narrowest filter's sigma, for a FWHM of two pixels, and the ratio of each to the one before.
FINEST, RATIO = 0.85, 1.45
# The scatter of the filters is checked over so many pixels. The noise model can be wrong by up to
# this factor, and more scatter than that is signal.
NEARBY, MOST_SCATTER = 1000, 1.25


def threshold(pixels: int, false_alarms: float) -> float:
    """The significance that noise exceeds so many times, at any place, width and sign.

    The expected Euler characteristic of a scale space is that of Siegmund & Worsley (1995).
    """

    def excess(t: float) -> float:
        density = t / 2 / (2 * np.pi) ** 1.5 + 0.5**1.5 / (2 * np.pi)
        return float(np.log(2 * pixels / FINEST * density / false_alarms) - t * t / 2)

    return 2.0 if excess(2) < 0 else float(optimize.brentq(excess, 2, 40))


def correlation_factor(noise: NoiseModel, sigmas: Floats, order: int = 0) -> Floats:
    """For filters of these sigmas and each knot: the variance over that for white noise.

    The filters are Gaussians, or their derivatives of this ``order``.
    """
    omega = np.pi * (np.arange(FREQUENCIES) + 0.25) / FREQUENCIES
    exponent = np.outer(sigmas**2, omega**2 - omega[0] ** 2)
    return noise.filtered(omega ** (2 * order) * np.exp(-np.minimum(exponent, 60)))


def poisson_sigmas(excess: Floats, expected: Floats) -> Floats:
    """The significance of so many counts more than were expected, from the deviance."""
    seen = np.maximum(expected + excess, 0)
    deviance = 2 * (special.xlogy(seen, seen / expected) - seen + expected)
    return np.sign(excess) * np.sqrt(np.abs(deviance))


class Peaks(NamedTuple):
    """New ``lines``, the most significant first; and for each filter's ``sigmas``, the ``scatter``.

    That is, at each pixel, of the significance of what is left, over the noise model's.
    """

    lines: Floats
    sigmas: Floats
    scatter: Floats


class Finder:
    """For pixels at ``x``, with this variance of ``confusion``, and sigmas up to ``widest``."""

    def __init__(self, x: Floats, noise: NoiseModel, confusion: Floats, widest: float) -> None:
        count = max(int(np.log(widest / FINEST) / np.log(RATIO)), 0) + 1
        self._x, self._confusion, self._sigmas = x, confusion, FINEST * RATIO ** np.arange(count)
        self._size = fft.next_fast_len(x.size + int(6 * widest), real=True)
        t = fft.fftfreq(self._size, 1 / self._size) / self._sigmas[:, None]
        shapes = np.exp(-0.5 * np.minimum(t * t, 100)) / (
            np.sqrt(2 * np.pi) * self._sigmas[:, None]
        )
        self._filters, self._squares = fft.rfft(shapes).real, fft.rfft(shapes**2).real
        self._factor = noise.per_pixel(correlation_factor(noise, self._sigmas))

    def peaks(self, left: Floats, weight: Floats, least: float, counts: Floats | None) -> Peaks:
        """Those of at least this significance that no stronger one could have caused.

        ``weight`` is one over sigma, and for Poisson's noise ``counts`` has those expected.
        """
        size, pixels, precision = self._size, self._x.size, weight**2
        matches = fft.irfft(fft.rfft(left * precision, size) * self._filters, size)[:, :pixels]
        norms = fft.irfft(fft.rfft(precision, size) * self._squares, size)[:, :pixels]
        norms = np.maximum(norms, 1e-10 * norms.max(axis=1, keepdims=True))
        scores = matches / np.sqrt(norms * self._factor)
        if counts is not None:  # Poisson's law with the same skew as the filter's output
            expected = np.outer(2.66 * self._sigmas, counts)
            scores = poisson_sigmas(scores * np.sqrt(expected), expected)
        local = ndimage.uniform_filter1d(precision, 33).clip(0) * self._confusion / self._factor
        scatter = np.sqrt(1 + local * np.minimum(3.5 * self._sigmas[:, None], CORRELATED))
        scatter = np.maximum(scatter, _scatter(scores, np.flatnonzero(weight)))
        strength = np.abs(scores) / scatter * (weight > 0)
        best, which = strength.max(axis=0), strength.argmax(axis=0)
        at = np.flatnonzero((best > least) & (best == ndimage.maximum_filter1d(best, 3)))
        at = at[np.argsort(-best[at])]
        areas, zeros = matches[which[at], at] / norms[which[at], at], np.zeros((at.size, 2))
        lines = np.c_[areas, self._x[at], self._sigmas[which[at]], zeros]
        kept = ~np.tril(overlap(lines, lines, 2.0), -1).any(axis=1)
        return Peaks(lines[kept], self._sigmas, scatter)


def _scatter(scores: Floats, known: np.ndarray) -> Floats:
    """The local sigma of each row, if it is over one.

    Lines lie mostly on one side, so the other shows the noise and the continuum's misfit.
    """
    size = min(NEARBY, known.size)
    starts = np.linspace(0, known.size - size, 2 * known.size // size - 1).astype(int)
    ordered = np.sort(scores[:, known[starts[:, None] + np.arange(0, size, 2)]])
    below = int(special.ndtr(-1) * ordered.shape[2])
    sigma = np.minimum(-ordered[..., below], ordered[..., -1 - below]).clip(1, MOST_SCATTER)
    return interpolated_rows(np.arange(scores.shape[1]), known[starts + size // 2], sigma)
