"""Carry the flux of strong, narrow lines past the coarse wavelet levels.

A narrow line has some flux in every level, but in the coarse ones too little to stand out
from the noise. Shrinking those would take up to a fifth of the flux of a 20-sigma line.
So the coarse levels are shown the spectrum without such lines, and remove none of them.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.jit import kernel
from ..numerics.windows import block_mean, difference, mirrored, spread, three_point, triangle
from ..numerics.zero_phase import split

# The continuum is the median of this many blocks of this many pixels.
BLOCK = 8
BLOCKS = 9
# A line stands this many sigma from the continuum, which noise never does,
STRONG = 6.0
# and this many times as far as its surroundings do, which a line in a forest does not.
ISOLATED = 10.0
# It ends where it comes within this many sigma of the continuum.
EDGE = 0.3
# A wider one stands out in the coarse levels by itself.
WIDEST = 20
# The first level that does not see the lines. The finer ones detect them with ease.
COARSE = 3
# A line whose flux is less than this many times its peak needs even the finest level, where
# it is too faint to be detected. It skips every level.
SHARP = 3.4


class Lines(NamedTuple):
    """The flux above the continuum inside the sharpest lines, and inside the others.

    A line takes its photon noise with it. ``fine`` is the variance without the sharp lines,
    and ``coarse`` without any, averaged as level `COARSE` needs it.
    """

    sharp: Floats
    others: Floats
    fine: Floats
    coarse: Floats


@kernel
def _running_median(values: Floats) -> Floats:
    """A median over `BLOCKS` blocks, at every pixel."""
    blocks = mirrored(block_mean(values, np.int64(BLOCK)), np.int64(BLOCKS // 2))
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
    return spread(medians, np.int64(BLOCK), values.size)


@kernel
def strong_lines(flux: Floats, variance: Floats) -> Lines:
    """Find the lines."""
    n = flux.size
    excess = _running_median(flux)
    for i in range(n):
        excess[i] = flux[i] - excess[i]
    height = three_point(excess, np.int64(1), 0.25)
    size = np.empty(n)
    for i in range(n):
        size[i] = abs(height[i])
    usual = _running_median(size)

    sharp, others = np.zeros(n), np.zeros(n)
    fine, coarse = variance.copy(), variance.copy()
    stop = 0
    for i in range(n):
        if i < stop or size[i] ** 2 < STRONG**2 * variance[i] or size[i] < ISOLATED * usual[i]:
            continue
        sign, start, stop = np.sign(height[i]), i, i + 1
        while start > 0 and sign * height[start - 1] > EDGE * np.sqrt(variance[start - 1]):
            start -= 1
        while stop < n and sign * height[stop] > EDGE * np.sqrt(variance[stop]):
            stop += 1
        total, peak = 0.0, 0.0
        for k in range(start, stop):
            total, peak = total + sign * excess[k], max(peak, sign * excess[k])
        if stop - start <= WIDEST:
            is_sharp = total < SHARP * peak
            lines, beside = sharp if is_sharp else others, max(variance[start], variance[stop - 1])
            for k in range(start, stop):
                lines[k], coarse[k] = excess[k], min(variance[k], beside)
                fine[k] = coarse[k] if is_sharp else variance[k]
    return Lines(sharp, others, fine, triangle(coarse, np.int64(COARSE)))


@kernel
def without_lines(smooth: Floats, lines: Lines, taps: Floats) -> Floats:
    """``smooth``, which is the input of level `COARSE`, less what the lines left in it."""
    if not lines.others.any():
        return smooth
    left = lines.others
    for level in range(COARSE):
        left, _ = split(left, taps, level)
    return difference(smooth, left)


@kernel
def add_back(lines: Lines, variance: Floats, estimate: Floats, error: Floats) -> None:
    """Add the sharp lines to ``estimate``, and the noise that passed with all to ``error``."""
    sharp, others, carried = lines.sharp, lines.others, np.empty(variance.size)
    for i in range(variance.size):
        carried[i] = variance[i] / 2**COARSE if others[i] else 0.0
    carried = triangle(carried, np.int64(COARSE))
    for i in range(variance.size):
        estimate[i] += sharp[i]
        error[i] += carried[i] + (variance[i] if sharp[i] else 0.0)
