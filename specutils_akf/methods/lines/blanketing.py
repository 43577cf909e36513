"""The mean depth of the lines that are too weak, or too many, to be listed.

The fitted spline runs through the middle of such lines, and the continuum runs above them. Lines at
random places are shot noise, and Campbell's theorem gives the cumulants of that. For Gaussian lines
with an exponential distribution of depths, the mean is sqrt(3) times the variance squared, over the
third cumulant. Those two can be measured in the residuals, once the noise's own are subtracted.

Unlisted emission has the other sign of skewness, and lowers the continuum.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .model import LineModel
from .scatter import SIGMAS_PER_SAMPLE

# The residuals are first smoothed with a Gaussian of this sigma in pixels, as a narrow line has.
LINE_SIGMA = 1.8
# The lines' RMS is a mean over about this number of pixels.
LOCAL_PIXELS = 1000
# The skewness changes more slowly and is harder to measure, so it is a mean over more.
SKEWNESS_PIXELS = 3000
# Pixels count for less where the listed lines are over this number of sigmas deep or high.
CLEAR_SIGMAS = 3.0
# A cumulant counts as far as it is over this many of its standard errors.
SIGNIFICANT = 2.5
# The formula diverges as the skewness goes to zero. It is damped below this skewness, which keeps
# the continuum within 1.6 times the lines' RMS of their mean, and so among the highest pixels.
LEAST_SKEWNESS = 0.55
# The third cumulant must also reach this many of its errors in the longer mean.
WIDESPREAD = 4.0
# A dense forest is nearly symmetric, but the listed lines tell its sign. They add up to this much.
LISTED_SKEWNESS = 0.3
# Faint lines raise the estimate of the noise, which hides their variance but not their third
# cumulant. So the variance is at least what gives this skewness, as lines on 1/5 of the pixels do.
MOST_SKEWNESS = 2.7
# Real lines follow other distributions, so the depth is uncertain by this fraction of their RMS.
DEPTH_ERROR = 0.4


class Blanketing(NamedTuple):
    """In each pixel, the unlisted lines' mean ``depth``, its ``error``, and their ``rms``."""

    depth: Floats
    error: Floats
    rms: Floats


class _Smoothed(NamedTuple):
    """The smoothed ``residual``, and the ``variance`` and ``third`` cumulant of its noise."""

    residual: Floats
    variance: Floats
    third: Floats


def blanketing(model: LineModel) -> Blanketing:
    """All three are zero where the residuals are no more than noise."""
    residual, noise, third_of_noise = _smoothed(model)
    # What a listed line leaves in the residuals is its own misfit.
    clear = model.weights.good / (
        1 + model.line_flux**2 / (CLEAR_SIGMAS**2 * model.weights.variance)
    )
    weight, cubes = clear / noise, residual**3 - third_of_noise
    variance = _significant_mean(residual**2 - noise, 2 * noise**2, weight, LOCAL_PIXELS).clip(0)
    variance_of_cubes = 6 * (noise + variance) ** 3
    third = _significant_mean(cubes, variance_of_cubes, weight, LOCAL_PIXELS)
    # One or two faint lines give a third cumulant too, but not over a long stretch.
    third *= _garrote(cubes, variance_of_cubes, weight, SKEWNESS_PIXELS, sigmas=WIDESPREAD)
    rms = np.maximum(np.sqrt(variance), np.cbrt(np.abs(third) / MOST_SKEWNESS))
    rms = _running(rms, LOCAL_PIXELS // 3).clip(0)  # a root rises abruptly from zero

    # Only the pixels among such lines tell their skewness.
    total = noise + rms**2
    weight = clear * rms**3 / total**3
    third = _significant_mean(cubes, 6 * total**3, weight, SKEWNESS_PIXELS)
    skewness = third / (_mean(rms**3, weight, SKEWNESS_PIXELS) + 1e-100)
    skewness += LISTED_SKEWNESS * _balance_of_signs(model)
    skewness = skewness.clip(-MOST_SKEWNESS, MOST_SKEWNESS)
    damped = skewness**2 + LEAST_SKEWNESS**2
    depth = -math.sqrt(3) * rms * skewness / damped
    # Without skewness even the sign is in doubt, and the error is the whole RMS.
    error = rms * np.maximum(DEPTH_ERROR, LEAST_SKEWNESS / np.sqrt(damped))
    return Blanketing(depth=depth, error=error, rms=rms)


def _balance_of_signs(model: LineModel) -> float:
    """From -1 if many lines are listed and all absorb, to 1 if all emit."""
    signs = [np.sign(one.flux) for one in model.components if not one.has_fixed_shape]
    return float(sum(signs)) / (len(signs) + 2)  # Laplace's rule of succession


def _smoothed(model: LineModel) -> _Smoothed:
    number, counts = model.filters.nearest(LINE_SIGMA), model.segment.counts
    sigma = model.filters.sigmas[number]
    precision = model.weights.for_scanning(model.misfit)[number]

    def filtered(values: Floats, power: int) -> Floats:
        """The sum of the values under the Gaussian, when that is raised to a power."""
        width = sigma / math.sqrt(power)
        area = width * math.sqrt(2 * math.pi)
        return area * ndimage.gaussian_filter1d(values, width, mode="constant")

    tiny = 1e-9 * precision.max()
    norm = filtered(precision, 1) + tiny
    variance = model.filters.colour[number] * (filtered(precision, 2) + tiny) / norm**2
    # For Poisson's noise, the third cumulant is the variance times the flux of a count.
    third = np.zeros(norm.size) if counts is None else filtered(counts.step * precision**2, 3)
    return _Smoothed(filtered(model.residual() * precision, 1) / norm, variance, third / norm**3)


def _significant_mean(values: Floats, variances: Floats, weight: Floats, pixels: int) -> Floats:
    """A running mean, shrunk towards zero where it is not significant."""
    factor = _garrote(values, variances, weight, pixels, sigmas=SIGNIFICANT)
    return factor * _mean(values, weight, pixels)


def _garrote(
    values: Floats, variances: Floats, weight: Floats, pixels: int, *, sigmas: float
) -> Floats:
    """Zero where a running mean is under ``sigmas`` of its errors, and one far above that.

    It is the factor of the non-negative garrote (Breiman 1995).
    """
    mean = _mean(values, weight, pixels)
    samples = min(pixels, values.size) / (SIGMAS_PER_SAMPLE * LINE_SIGMA / 2)
    scale = _running(weight, pixels) ** 2 + 1e-300
    squared_error = _running(weight**2 * variances, pixels) / scale / samples
    return np.maximum(1 - sigmas**2 * squared_error / (mean**2 + 1e-100), 0)


def _mean(values: Floats, weight: Floats, pixels: int) -> Floats:
    return _running(weight * values, pixels) / (_running(weight, pixels) + 1e-150)


def _running(values: Floats, pixels: int) -> Floats:
    """The mean in a triangular window, which averages noise as this number of pixels would."""
    size = int(2 / 3 * pixels) | 1
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, size), size)
