"""The scatter of the matched filters' scores, which is one if only the known noise is left.

It is more among lines that are too many to be listed, on a continuum with more structure than a
spline can follow, and where the noise was underrated. A line must stand out from all of that.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ...numerics.arrays import Bools, Floats

# A filter's output has one independent value in this number of its sigmas.
SIGMAS_PER_SAMPLE = 2 * math.sqrt(math.pi)
# The standard error of the median absolute deviation of n Gaussian values, times sqrt(n).
MAD_ERROR = 1.17
# What stays after a running mean over this number of a filter's sigmas is too wide to pass for a
# line of that width.
SMOOTH_SIGMAS = 16


class Windows(NamedTuple):
    """Windows of at least this many ``pixels``, and this many independent ``samples``.

    The scatter in each is lowered by ``allowance`` of its standard errors, so that chance seldom
    raises the threshold.
    """

    pixels: int
    samples: int
    allowance: float


# While lines are still being found, windows are long, or a few strong lines would pass for scatter.
LONG = Windows(pixels=1000, samples=50, allowance=1.0)
# Once they are subtracted, short windows follow the scatter better, and reach the widest filters.
SHORT = Windows(pixels=250, samples=12, allowance=2.0)


def rough_part(scores: Floats, sigmas: Floats) -> Floats:
    """Each filter's ``scores`` less their running mean, scaled to keep the variance of noise."""
    smooth = [
        ndimage.uniform_filter1d(score, int(SMOOTH_SIGMAS * sigma) | 1)
        for score, sigma in zip(scores, sigmas, strict=True)
    ]
    return (scores - smooth) / math.sqrt(1 - SIGMAS_PER_SAMPLE / SMOOTH_SIGMAS)


def scatter_of(scores: Floats, sigmas: Floats, good: Bools, windows: Windows) -> Floats:
    """The variance of ``scores``, as (filter, pixel), for filters of these ``sigmas`` in pixels."""
    known, variance = np.flatnonzero(good), np.ones(scores.shape)
    for number, sigma in enumerate(sigmas.tolist()):
        if number:  # what confuses a narrow filter also confuses a wide one
            variance[number] = variance[number - 1]
        sample = SIGMAS_PER_SAMPLE * sigma
        if known.size >= windows.samples * sample:
            measured = _local_variance(scores[number], known, sample, windows)
            np.maximum(variance[number], measured, out=variance[number])
    return variance


def _local_variance(score: Floats, known: np.ndarray, sample: float, windows: Windows) -> Floats:
    """From the median absolute deviation of the ``known`` pixels, in windows that overlap by half.

    There is an independent value in each ``sample`` of pixels.
    """
    size = min(max(windows.pixels, int(windows.samples * sample)), known.size)
    count = 2 * known.size // size - 1
    starts = np.arange(count) * (known.size - size) // max(count - 1, 1)
    values = np.sort(score[known[starts[:, None] + np.arange(0, size, int(sample / 4) + 1)]])
    middle = values.shape[1] // 2
    deviation = np.sort(np.abs(values - values[:, middle, None]))[:, middle]
    variance = (deviation / special.ndtri(0.75)) ** 2
    by_chance = (1 + windows.allowance * MAD_ERROR * math.sqrt(sample / size)) ** 2
    # This is one as far as chance explains the variance, and tends to the variance far beyond that.
    variance = np.maximum(variance, by_chance)
    variance -= (by_chance - 1) * by_chance / variance
    return np.interp(np.arange(score.size), known[starts + size // 2], variance)
