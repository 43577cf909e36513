"""The shapes of lines, and their derivatives. Places and widths are in pixels.

Lines are the rows of an array, whose columns are named below.
"""

import numpy as np
from scipy import special

from ...numerics.arrays import Bools, Floats

# The area, the centre, the Gaussian sigma, the Lorentzian half width, and the kind.
AREA, CENTRE, SIGMA, GAMMA, KIND = range(5)
# A fixed line has only its area free.
GAUSSIAN, VOIGT, FIXED = range(3)
_FREE = np.array([[1, 1, 1, 0], [1, 1, 1, 1], [1, 0, 0, 0]], bool)
FWHM_PER_SIGMA = 2.354820045
# A profile is computed out to so many sigmas, plus so many Lorentzian half widths.
SIGMAS, HALF_WIDTHS = 5.0, 80.0


def no_lines() -> Floats:
    """An array without rows."""
    return np.zeros((0, 5))


def free(lines: Floats) -> Bools:
    """Which of the first four columns are fitted."""
    return _FREE[lines[:, KIND].astype(int)]


def fwhm(lines: Floats) -> Floats:
    """To 0.02%, by the formula of Olivero & Longbothum (1977)."""
    gaussian = FWHM_PER_SIGMA * lines[:, SIGMA]
    lorentzian = 2 * lines[:, GAMMA]
    return 0.5346 * lorentzian + np.sqrt(0.2166 * lorentzian**2 + gaussian**2)


def overlap(lines: Floats, others: Floats, reach: float) -> Bools:
    """For each pair: whether they are closer than this many times their mean FWHM."""
    apart = np.abs(lines[:, CENTRE, None] - others[:, CENTRE])
    return apart < reach * (fwhm(lines)[:, None] + fwhm(others)) / 2


def derivatives(x: Floats, lines: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Pixels, the line that each belongs to, and four rows of derivatives. ``x`` rises."""
    reach = SIGMAS * lines[:, SIGMA] + HALF_WIDTHS * lines[:, GAMMA]
    start, stop = np.searchsorted(x, [lines[:, CENTRE] - reach, lines[:, CENTRE] + reach])
    owner = np.arange(len(lines)).repeat(stop - start)
    pixels = np.arange(owner.size) + (stop - np.cumsum(stop - start))[owner]
    area, centre, sigma, gamma, kind = lines.T.repeat(stop - start, axis=1)
    t = (x[pixels] - centre) / sigma
    shape = np.exp(-0.5 * np.minimum(t * t, 100)) / (np.sqrt(2 * np.pi) * sigma)
    slope = area * shape / sigma
    rows = np.array([shape, slope * t, slope * (t * t - 1), np.zeros(t.size)])
    if (has := (kind == VOIGT) | (gamma > 0)).any():
        rows[:, has] = _voigt(area[has], t[has], sigma[has], gamma[has])
    return pixels, owner, rows


def _voigt(area: Floats, t: Floats, sigma: Floats, gamma: Floats) -> Floats:
    z = (t + 1j * gamma / sigma) / np.sqrt(2)
    w, norm = special.wofz(z), 1 / (np.sqrt(2 * np.pi) * sigma)
    slope, factor = 2j / np.sqrt(np.pi) - 2 * z * w, -area * norm / sigma
    by_sigma, by_place = (w + z * slope).real * factor, slope * factor / np.sqrt(2)
    return np.array([w.real * norm, by_place.real, by_sigma, by_place.imag])


def model(x: Floats, lines: Floats) -> Floats:
    """The sum of the lines."""
    pixels, owner, rows = derivatives(x, lines)
    return np.bincount(pixels, rows[0] * lines[owner, AREA], x.size).astype(float)
