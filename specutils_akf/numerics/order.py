"""A median that is quick enough to take several times for each spectrum."""

import numpy as np

from .arrays import Floats


def middle(values: Floats) -> float:
    """About the median, from a few hundred of the values."""
    some = np.sort(values[:: values.size // 256 | 1])
    return float(some[(some.size - 1) // 2] / 2 + some[some.size // 2] / 2)
