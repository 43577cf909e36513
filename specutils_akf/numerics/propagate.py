"""Errors by simulation, for methods that have no formula."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import correlate1d

from .arrays import Bools, Floats
from .gaps import interpolate

# Any fixed seed: the same spectrum must always get the same error bars.
SEED = 2019
# Neighbouring pixels pool their draws, which cuts the scatter of sigma to about 10%.
POOL = np.bartlett(15)[1:-1] / 7


def simulated_sigma(
    respond: Callable[[Floats], Floats], sigma: Floats, good: Bools, draws: int
) -> Floats:
    """Standard deviation of ``respond(noise)`` for white noise of size ``sigma``."""
    rng = np.random.default_rng(SEED)
    mean, squares = np.zeros(sigma.size), np.zeros(sigma.size)
    for count in range(1, draws + 1):
        response = respond(interpolate(sigma * rng.standard_normal(sigma.size), good))
        change = response - mean
        mean += change / count
        squares += change * (response - mean)
    return np.sqrt(correlate1d(squares / (draws - 1), POOL))
