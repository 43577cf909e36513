"""Compiled local averages, mirrored at the ends.

All are sums of non-negative terms, not differences of running totals, so a variance
next to one 1e20 times larger keeps its precision.
"""

import numpy as np

from .arrays import Floats
from .jit import kernel, unsigned


@kernel
def mirrored(values: Floats, margin: int) -> Floats:
    """Extend both ends by reflection about the outer pixel edges, as often as needed."""
    n = values.size
    out = np.empty(n + 2 * margin)
    middle = out[margin:]
    for i in range(n):
        middle[i] = values[i]
    for done in range(0, margin, n):  # reflect what is there so far, n values at a time
        left, right = unsigned(margin - done), unsigned(margin + n + done)
        for i in range(unsigned(0), unsigned(min(n, margin - done))):
            out[left - unsigned(1) - i] = out[left + i]
            out[right + i] = out[right - unsigned(1) - i]
    return out


@kernel
def boxcar(values: Floats, width: int) -> Floats:
    """Average over ``width`` pixels, a power of two, from ``width / 2`` before each on."""
    total = mirrored(values, width // 2)
    step = 1
    while step < width:
        ahead, doubled = total[step:], np.empty(total.size - step)
        for i in range(doubled.size):
            doubled[i] = (total[i] + ahead[i]) / 2
        total, step = doubled, 2 * step
    return total[: values.size]
