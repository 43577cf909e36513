"""The weight of each pixel, for a feature of each width.

A weight is called a precision here, and is one over a variance. That variance starts as the noise
of the pixel. It is multiplied by the filters' ``colour``, since correlated noise adds up under a
wide feature, and by their ``scatter``, since a real spectrum holds more than noise.
"""

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .components import FWHM_PER_SIGMA
from .scatter import LONG, SHORT, Windows, rough_part, scatter_of
from .search import FilterBank, Scan
from .segment import Segment

# Sky lines leave residuals with long tails. A pixel is on one as far as its noise exceeds the least
# within this many pixels, by more than this factor.
SKY_PIXELS = 33
SKY_TOLERANCE = 1.2
# The errors also rise on a bright line of the object, which must not be hidden by that.
MOST_SKY_FACTOR = 4.0
# A pipeline is least reliable at the ends of a detector. The variance of this fraction of the
# pixels, at each end, is multiplied by this factor.
END_FRACTION = 0.01
END_FACTOR = 2.0


class Weights:
    """The weights of a segment's pixels, for each of the ``filters``.

    Attributes
    ----------
    good
        The pixels that are fitted.
    variance
        The variance of the noise in each pixel.
    expected, fewest_counts
        If the noise is Poisson's, the counts that the model expects in each pixel, and their floor.
    scatter
        The variance of the filters' scores, as (filter, pixel), in what could pass for a line of
        the filter's width. A line must stand out from it.
    total_scatter
        The same with wider structure too, which adds to the errors of a line's flux.
    """

    def __init__(self, segment: Segment, filters: FilterBank) -> None:
        self.filters = filters
        self.good = segment.good.copy()
        self.variance = segment.noise.sigma**2
        self.expected: Floats | None = None
        self.fewest_counts = np.zeros(segment.size)
        self.scatter, self.total_scatter = np.ones((2, *filters.colour.shape))
        self._caution = _sky_factor(segment) * _end_factor(segment)
        information = filters.information(self.good / (self.variance * self._caution))
        usual = ndimage.uniform_filter1d(information, LONG.pixels)
        self._relative_information = np.minimum(information / usual, 1)

    def measure_scatter(self, scan: Scan) -> None:
        """Take ``scatter`` from a scan of residuals that may still hold strong lines."""
        self.scatter = self._scatter_of(rough_part(scan.free_score(), self.filters.sigmas), LONG)

    def complete_scatter(self, scan: Scan) -> None:
        """Once the lines are subtracted, add what short windows show; find ``total_scatter``."""
        scores, broad = scan.free_score(), slice(self.filters.widest_narrow + 1, None)
        local = self._scatter_of(rough_part(scores, self.filters.sigmas), SHORT)
        self.scatter[broad] = np.maximum(self.scatter, local)[broad]
        self.total_scatter = np.max([self.scatter, local, self._scatter_of(scores, LONG)], axis=0)

    def _scatter_of(self, scores: Floats, windows: Windows) -> Floats:
        usual = scatter_of(scores, self.filters.sigmas, self.good, windows)
        # Structure adds the same flux to a noisy pixel as to its neighbours, and so fewer sigmas.
        return 1 + (usual - 1) * self._relative_information

    def smooth_scatter(self) -> Floats:
        """The scatter of the widest features, over that which `for_continuum` allows for."""
        return np.maximum(self.scatter[-1] / self.scatter[self.filters.widest_narrow], 1)

    def wide_structure(self) -> Floats:
        """The factor by which wide features in the residuals raise the continuum's variance."""
        return np.maximum(self.total_scatter[-1] / self.scatter[self.filters.widest_narrow], 1)

    def for_measuring(self, pixels: slice, number: int) -> Floats:
        """The precision of some pixels, for a line as wide as the filter of this number."""
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        return self.good[pixels] / (self.variance[pixels] * factor)

    def for_deciding(self, pixels: slice, number: int, misfit: Floats) -> Floats:
        """The same for deciding what is real. Sky lines, ends and the lines' ``misfit`` count."""
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        noise = self.variance[pixels] * factor * self._caution[pixels]
        of_misfit = _variance_of_misfit(misfit, self.filters.sigmas[number])
        return self.good[pixels] / (noise + of_misfit)

    def for_scanning(self, misfit: Floats) -> Floats:
        """Those `for_deciding`, as (filter, pixel), before the colour and the scatter apply."""
        of_misfit = _variance_of_misfit(misfit, self.filters.sigmas[:, None])
        of_misfit /= self.filters.colour * self.scatter
        return self.good / (self.variance * self._caution + of_misfit)

    def for_continuum(self, misfit: Floats) -> Floats:
        """The precision of all pixels, for the fit of the continuum.

        The scatter of broad features would stiffen the continuum that ought to follow them.
        """
        narrow = self.filters.widest_narrow
        noise = self.variance * self.filters.colour[-1] * self.scatter[narrow]
        return self.good / (noise + _variance_of_misfit(misfit, self.filters.sigmas[narrow]))


def _variance_of_misfit(misfit: Floats, sigma: Floats | float) -> Floats:
    """The variance that the profiles' own error adds, for a filter with this sigma in pixels.

    That error is alike in neighbouring pixels, so it does not average out as noise does.
    """
    return misfit**2 * FWHM_PER_SIGMA * sigma


def _sky_factor(segment: Segment) -> Floats:
    """What multiplies the variance of the pixels on sky lines."""
    if segment.counts is not None:
        return np.ones(segment.size)
    sigma = segment.noise.sigma
    quiet = ndimage.uniform_filter1d(ndimage.minimum_filter1d(sigma, SKY_PIXELS), SKY_PIXELS)
    return np.clip(sigma / (SKY_TOLERANCE * quiet), 1, MOST_SKY_FACTOR)


def _end_factor(segment: Segment) -> Floats:
    """What multiplies the variance of the pixels near the ends."""
    pixels = np.arange(segment.size)
    from_an_end = np.minimum(pixels, pixels[::-1])
    return np.where(from_an_end < int(END_FRACTION * segment.size), END_FACTOR, 1.0)
