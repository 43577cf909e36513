"""Search what a model leaves of a spectrum for more lines and breaks, with matched filters."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize, special

from ...numerics.arrays import Floats
from ..noise.model import FREQUENCIES, NoiseModel
from .profiles import BREAK, GAUSSIAN, no_lines, overlap

# The narrowest filter's sigma, for a FWHM of two pixels, and the ratio of each to the one before.
FINEST, RATIO = 0.85, 1.45
# The sigma of the filter for a break, as a share of the widest line's.
BREAK_WIDTH = 0.1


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

    That is of the significance of what is left, over that which the noise model gives.
    """

    lines: Floats
    sigmas: Floats
    scatter: Floats


class Finder:
    """For pixels at ``x``, lines of sigmas up to ``widest``, and breaks with this ``gentle`` step."""

    def __init__(self, x: Floats, noise: NoiseModel, widest: float, gentle: float) -> None:
        count = max(int(np.log(widest / FINEST) / np.log(RATIO)), 0) + 1
        self._x, self._gentle = x, gentle
        self._sigmas = np.append(FINEST * RATIO ** np.arange(count), max(BREAK_WIDTH * widest, 1))
        self._size = fft.next_fast_len(x.size + int(4 * gentle + 4 * widest), real=True)
        t = fft.fftfreq(self._size, 1 / self._size) / self._sigmas[:, None]
        shapes = np.exp(-0.5 * np.minimum(t * t, 100)) / (
            np.sqrt(2 * np.pi) * self._sigmas[:, None]
        )
        shapes[-1] = special.ndtr(t[-1]) - special.ndtr(t[-1] * self._sigmas[-1] / gentle)
        self._filters, self._squares = fft.rfft(shapes).conj(), fft.rfft(shapes**2).conj()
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
        # Lines lie mostly on one side, so the other shows the noise and the continuum's misfit.
        known = np.sort(scores[:, np.flatnonzero(weight)[:: pixels // 1024 + 1]])
        low, middle, high = known[
            :, np.multiply([0.1587, 0.5, 0.8413], known.shape[1]).astype(int)
        ].T
        scatter = np.minimum(-low, high).clip(1)
        strength = np.abs(scores) / scatter[:, None] * (weight > 0)
        best, which = strength.max(axis=0), strength.argmax(axis=0)
        at = np.flatnonzero((best > least) & (best == ndimage.maximum_filter1d(best, 3)))
        at = at[np.argsort(-best[at])]
        is_break = which[at] == len(scores) - 1
        lines = np.c_[
            (matches / norms)[which[at], at], self._x[at], self._sigmas[which[at]],
            self._gentle * is_break, np.where(is_break, BREAK, GAUSSIAN),
        ] if at.size else no_lines()  # fmt: skip
        widened = lines.copy()
        widened[is_break, 2] = self._gentle / 2
        kept = ~np.tril(overlap(widened, widened, 2.0), -1).any(axis=1)
        return Peaks(lines[kept], self._sigmas[:-1], scatter[:-1])
