"""How far the continuum can follow a wide feature, from sums over bins of pixels.

A step or a broad line that is added to a model is partly taken up by the continuum, when that is
fitted again. Only the rest tells whether the feature is real.
"""

import math

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .continuum import FittedContinuum, root_of

# The continuum cannot follow a feature that is narrower than one of these bins.
BINS_PER_INTERVAL = 16
# What it follows of a line changes slowly along the axis, and is found once in this many bins.
BINS_PER_SAMPLE = 4
# The sums are approximate, so at least this fraction of a feature's information is taken as left.
LEAST_LEFT = 0.02


class BinnedContinuum:
    """Bins of ``size`` pixels, from ``starts`` on.

    ``weight`` is the sum of the continuum's precision in each bin, and ``functions`` has that sum
    times each of the continuum's functions, as (function, bin). They are mixed so that their
    weights are independent and of unit variance. The information that the continuum takes from a
    feature is then the sum of the squares of its products with them.
    """

    def __init__(self, continuum: FittedContinuum) -> None:
        self.continuum, precision = continuum, continuum.precision
        self.size = max(int(continuum.spline.pixels_per_interval / BINS_PER_INTERVAL), 1)
        self.starts = np.arange(0, precision.size, self.size)
        self.weight = self.summed(1.0)
        self.functions = np.zeros((continuum.weights.size, self.starts.size))
        root = root_of(continuum.covariance)
        for pixels, (numbers, values) in continuum.parts:
            bins = slice(pixels.start // self.size, (pixels.stop - 1) // self.size + 1)
            firsts = np.maximum(self.starts[bins] - pixels.start, 0)
            sums = np.add.reduceat(values * precision[pixels], firsts, axis=1)
            self.functions[:, bins] += root[numbers].T @ sums

    def summed(self, values: Floats | float) -> Floats:
        """The sum in each bin of some values times their precision."""
        return np.add.reduceat(self.continuum.precision * values, self.starts)

    def share_left(self, sigma: float) -> Floats | float:
        """At each pixel, the fraction of the information on a Gaussian that the continuum leaves.

        Its ``sigma`` is in pixels.
        """
        width = sigma / self.size
        if width < 1:
            return 1.0
        # A wide Gaussian is sampled well enough by wider bins.
        firsts = np.arange(0, self.weight.size, int(width))
        functions = np.add.reduceat(self.functions, firsts, axis=1)
        weight = np.add.reduceat(self.weight, firsts)
        size, width = self.size * int(width), width / int(width)
        area = width * math.sqrt(2 * math.pi)
        products = area * ndimage.gaussian_filter1d(functions, width, mode="constant")
        squared = ndimage.gaussian_filter1d(weight, width / math.sqrt(2), mode="constant")
        information = area / math.sqrt(2) * squared + 1e-300
        sampled = slice(None, None, max(BINS_PER_SAMPLE * self.size // size, 1))
        followed = np.sum(products[:, sampled] ** 2, axis=0)
        share = np.maximum(1 - followed / information[sampled], LEAST_LEFT)
        middles = self.starts[firsts][sampled] + (size - 1) / 2
        return np.interp(np.arange(self.continuum.precision.size), middles, share)
