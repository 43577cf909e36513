"""Compiled local averages, mirrored at the ends.

All are sums of non-negative terms, not differences of running totals, so a variance
next to one 1e20 times larger keeps its precision.
"""

import numpy as np

from .arrays import Floats
from .jit import kernel, unsigned, variable

# A running median spans this many blocks of this many pixels: several widths of a line.
BLOCKS = 9
BLOCK = 8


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
def three_point(values: Floats, step: int, side: float) -> Floats:
    """Average each value with those ``step`` away, which get weight ``side`` each."""
    n = values.size
    left = mirrored(values, step)
    right = left[2 * step :]
    out = np.empty(n)
    for i in range(n):
        out[i] = (1 - 2 * side) * values[i] + side * (left[i] + right[i])
    return out


@kernel
def triangle(values: Floats, octaves: int) -> Floats:
    """Average under a triangle whose half-width is ``2**octaves``."""
    for octave in range(octaves):
        values = three_point(values, 1 << octave, 0.25)
    return values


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


@kernel
def block_mean(values: Floats, size: int) -> Floats:
    """Means of consecutive blocks; the last may be short."""
    n = values.size
    out = np.empty((n + size - 1) // size)
    for block in range(out.size):
        start = block * size
        count = min(size, n - start)
        total = 0.0
        for i in range(count):
            total += values[unsigned(start + i)]
        out[block] = total / count
    return out


@kernel
def spread(blocks: Floats, size: int, n: int) -> Floats:
    """Interpolate values at the centres of blocks of even ``size`` onto ``n`` pixels."""
    out = np.empty(n)
    half, last = size // 2, blocks.size - 1
    for i in range(min(half, n)):
        out[i] = blocks[0]
    for block in range(blocks.size):
        start = block * size + half
        here, following = blocks[block], blocks[min(block + 1, last)]
        for i in range(min(size, n - start)):
            share = (i + 0.5) / size
            out[unsigned(start + i)] = (1 - share) * here + share * following
    return out


@kernel
def running_median(values: Floats) -> Floats:
    """The median of the means of `BLOCKS` blocks, at every pixel."""
    blocks = mirrored(block_mean(values, variable(BLOCK)), variable(BLOCKS // 2))
    m = blocks.size - BLOCKS + 1
    medians = np.full(m, -np.inf)
    for place in range(BLOCKS):  # the median is the largest value that few enough are below
        candidates, below = blocks[place:], np.zeros(m)
        for other in range(BLOCKS):
            others = blocks[other:]
            for i in range(m):
                below[i] += others[i] < candidates[i]
        for i in range(m):
            medians[i] = max(medians[i], candidates[i] if below[i] <= BLOCKS // 2 else -np.inf)
    return spread(medians, variable(BLOCK), values.size)


@kernel
def halved(values: Floats) -> Floats:
    """Means of pairs."""
    return block_mean(values, variable(2))


@kernel
def doubled(values: Floats, n: int) -> Floats:
    """Back from `halved` to ``n`` pixels."""
    return spread(values, variable(2), n)


@kernel
def product(a: Floats, b: Floats) -> Floats:
    """``a * b``. numba compiles this loop far faster than the array expression."""
    out = np.empty(a.size)
    for i in range(a.size):
        out[i] = a[i] * b[i]
    return out


@kernel
def difference(a: Floats, b: Floats) -> Floats:
    """``a - b``, likewise."""
    out = np.empty(a.size)
    for i in range(a.size):
        out[i] = a[i] - b[i]
    return out
