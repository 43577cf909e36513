"""Medians and robust sigmas along the last axis, quick enough to take often."""

from math import comb
from typing import Any

import numpy as np

# The median absolute value of a unit normal deviate.
NORMAL_MAD = 0.6745


def quick_median(values: np.ndarray, most: int = 256) -> Any:
    """About the median, from an even sample of ``most`` to twice as many of the values."""
    some = np.sort(values[..., :: values.shape[-1] // most | 1])
    return some[..., (some.shape[-1] - 1) // 2] / 2 + some[..., some.shape[-1] // 2] / 2


def robust_sigma(deviates: np.ndarray) -> Any:
    """The sigma of normal deviates about zero, from their median absolute value."""
    return quick_median(np.abs(deviates), 1024) / NORMAL_MAD


def difference_sigma(flux: np.ndarray, order: int = 2) -> Any:
    """The sigma of white noise that would give the differences of this order between pixels."""
    return robust_sigma(np.diff(flux, order)) / comb(2 * order, order) ** 0.5
