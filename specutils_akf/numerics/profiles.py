"""Voigt and Gaussian profiles, averaged over pixels, with their derivatives.

A Lorentzian of half width gamma is a mixture of Gaussians of sigma gamma / u, where u has the
half-normal distribution (Andrews & Mallows 1974). So a Voigt profile is a sum of Gaussians too,
and its mean over a pixel is a sum of error functions, however narrow it is.
"""

import math

import numpy as np

from .arrays import Floats
from .jit import kernel

# The columns of an array of profiles.
FLUX, CENTRE, SIGMA, GAMMA = range(4)
# The trapezoid rule in ln(u) with this step gives the profile to 0.2% of its peak. The widest
# Gaussian has a sigma of 90 gamma, and also takes the weight of those that are wider still.
_STEP = 0.6
_NODES = 2.4 * np.exp(-_STEP * np.arange(10))
_WEIGHTS = _STEP * np.sqrt(2 / np.pi) * _NODES * np.exp(-0.5 * _NODES**2)
_WEIGHTS[-1] += 1 - _WEIGHTS.sum()
# A Gaussian is under a millionth of its peak beyond this number of sigmas.
REACH_IN_SIGMAS = 5.3
# With a sigma of over this number of pixels, its mean in each is a wider Gaussian, to 0.02%.
WELL_SAMPLED = 1.5


@kernel
def profiles_and_slopes(lower: Floats, upper: Floats, values: Floats) -> Floats:
    """The derivatives of each profile's mean in each pixel, as (profile, column, pixel).

    Pixels run from ``lower`` to ``upper``, and ``values`` has a row for each profile. The
    derivative by the flux is the profile of unit flux.
    """
    slopes = np.zeros((len(values), 4, lower.size))
    for k in range(len(values)):
        sigma, gamma = values[k, SIGMA], values[k, GAMMA]
        if gamma == 0:
            _add_gaussian(slopes[k], lower, upper, values[k], 1.0, sigma, 0.0)
            continue
        for node in range(_NODES.size):
            extra = gamma / _NODES[node]
            width = math.sqrt(sigma**2 + extra**2)
            by_gamma = extra / _NODES[node] / width
            _add_gaussian(slopes[k], lower, upper, values[k], _WEIGHTS[node], width, by_gamma)
    return slopes


@kernel
def _add_gaussian(
    slopes: Floats,
    lower: Floats,
    upper: Floats,
    values: Floats,
    weight: float,
    width: float,
    width_by_gamma: float,
) -> None:
    """Add one Gaussian of the mixture, whose sigma is ``width``, to a profile's ``slopes``."""
    width_by_sigma = values[SIGMA] / width
    for i in range(lower.size):
        left = (lower[i] - values[CENTRE]) / width
        right = (upper[i] - values[CENTRE]) / width
        if right < -REACH_IN_SIGMAS or left > REACH_IN_SIGMAS:
            continue
        step = upper[i] - lower[i]
        if width > WELL_SAMPLED * step:
            # The pixel then only adds its own variance, and one exponential is enough.
            variance = width**2 + step**2 / 12
            offset = (lower[i] + upper[i]) / 2 - values[CENTRE]
            height = weight * math.exp(-0.5 * offset**2 / variance)
            height /= math.sqrt(2 * math.pi * variance)
            by_width = values[FLUX] * height * (offset**2 / variance - 1) * width / variance
            slopes[FLUX, i] += height
            slopes[CENTRE, i] += values[FLUX] * height * offset / variance
            slopes[SIGMA, i] += by_width * width_by_sigma
            slopes[GAMMA, i] += by_width * width_by_gamma
            continue
        per_step = weight / step
        inside = 0.5 * (math.erf(right / math.sqrt(2)) - math.erf(left / math.sqrt(2)))
        at_left = math.exp(-0.5 * left**2)
        at_right = math.exp(-0.5 * right**2)
        scale = per_step * values[FLUX] / (math.sqrt(2 * math.pi) * width)
        by_width = scale * (left * at_left - right * at_right)
        slopes[FLUX, i] += per_step * inside
        slopes[CENTRE, i] += scale * (at_left - at_right)
        slopes[SIGMA, i] += by_width * width_by_sigma
        slopes[GAMMA, i] += by_width * width_by_gamma
