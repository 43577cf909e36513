"""Carry the flux of strong, narrow lines past the coarse wavelet levels.

A narrow line has some flux in every level, but in the coarse ones too little to stand out
from the noise. Shrinking those would take up to a fifth of the flux of a 20-sigma line.
So the coarse levels are shown the spectrum without such lines, and remove none of them.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.jit import kernel, variable
from ..numerics.windows import difference, running_median, three_point, triangle
from ..numerics.zero_phase import split

# A line stands this many of the continuum's sigma from it,
STRONG = 6.0
# this many of its own, which noise does in one pixel of a million,
SIGNIFICANT = 5.0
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
# So does one on a sky line, which raises the variance by this factor, unless it stands this
# many of its own sigma high: the fine levels would take much of it for noise.
ON_SKY = 3.0
PLAIN = 15.0


class Lines(NamedTuple):
    """The flux above the continuum inside the sharpest lines, and inside the others.

    A line takes its photon noise with it. ``fine`` is the variance without the sharp lines,
    and ``coarse`` without any; the passes take it averaged as level `COARSE` needs.
    """

    sharp: Floats
    others: Floats
    fine: Floats
    coarse: Floats


@kernel
def strong_lines(flux: Floats, variance: Floats, correlation: Floats) -> Lines:
    """Find the lines, in noise of this variance and autocorrelation."""
    n = flux.size
    excess = running_median(flux)
    for i in range(n):
        excess[i] = flux[i] - excess[i]
    height = three_point(excess, variable(1), 0.25)
    size = np.empty(n)
    for i in range(n):
        size[i] = abs(height[i])
    usual, quiet = running_median(size), running_median(variance)
    own = three_point(variance, variable(1), 1 / 6)  # times `kept`, the variance of `height`
    kept = 0.375 + 0.5 * correlation[1] + 0.125 * correlation[2]

    sharp, others = np.zeros(n), np.zeros(n)
    fine, coarse = variance.copy(), variance.copy()
    stop = 0
    for i in range(n):
        needed = max(STRONG**2 * min(quiet[i], variance[i]), SIGNIFICANT**2 * kept * own[i])
        if i < stop or size[i] ** 2 < needed or size[i] < ISOLATED * usual[i]:
            continue
        sign, start, stop = np.sign(height[i]), i, i + 1
        while start > 0 and sign * height[start - 1] > EDGE * np.sqrt(variance[start - 1]):
            start -= 1
        while stop < n and sign * height[stop] > EDGE * np.sqrt(variance[stop]):
            stop += 1
        total, peak, noisiest = 0.0, 0.0, 0.0
        for k in range(start, stop):
            total, peak = total + sign * excess[k], max(peak, sign * excess[k])
            noisiest = max(noisiest, variance[k])
        if stop - start <= WIDEST:
            on_sky = noisiest > ON_SKY * quiet[i] and peak**2 < PLAIN**2 * noisiest
            is_sharp = on_sky or total < SHARP * peak
            lines, beside = sharp if is_sharp else others, max(variance[start], variance[stop - 1])
            for k in range(start, stop):
                lines[k], coarse[k] = excess[k], min(variance[k], beside)
                fine[k] = coarse[k] if is_sharp else variance[k]
    return Lines(sharp, others, fine, coarse)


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
    carried = triangle(carried, variable(COARSE))
    for i in range(variance.size):
        estimate[i] += sharp[i]
        error[i] += carried[i] + (variance[i] if sharp[i] else 0.0)
