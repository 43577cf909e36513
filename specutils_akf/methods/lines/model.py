"""The model of a segment: a continuum plus components, with the variance of what it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX, REACH_IN_SIGMAS, profiles_and_slopes
from .components import FWHM_PER_SIGMA, Component, ComponentSet, values_of
from .continuum import Continuum, level_of, variance_of
from .search import FilterBank, Scan
from .segment import Segment
from .spline import SHORTEST_INTERVAL, USUAL_INTERVALS

# No line's sigma is more than this share of the spline's usual interval. Wider is continuum.
WIDEST_LINE = 0.4
# A real line differs from a Gaussian or Voigt profile by about this share of its height.
PROFILE_ERROR = 0.02
# A Lorentzian is drawn out to this many half widths, where it is 1/10,000 of its peak.
REACH_IN_GAMMAS = 100.0
# Sky lines leave residuals with long tails. A pixel is on one as far as its noise exceeds the least
# within this many pixels, by more than this factor.
SKY_PIXELS = 33
SKY_TOLERANCE = 1.2


class LineModel:
    """The ``continuum`` and the ``components`` of a ``segment``.

    Attributes
    ----------
    lines
        The sum of the components in each pixel.
    widest
        The largest sigma of a component, in pixels.
    good
        The pixels that are fitted.
    variance
        That of the noise in each pixel.
    expected, fewest_counts
        If the noise is Poisson's, the counts that the model expects in each pixel, and their floor.
    scatter
        From `FilterBank.scatter`, at the latest search.
    """

    def __init__(self, segment: Segment, continuum: Continuum) -> None:
        self.segment, self.continuum = segment, continuum
        self.components = ComponentSet(bin_size=SHORTEST_INTERVAL * float(segment.step.mean()))
        self.lines = np.zeros(segment.size)
        interval = max(segment.size / USUAL_INTERVALS, SHORTEST_INTERVAL)
        self.widest = min(WIDEST_LINE * interval, segment.size / 6)
        self.filters = FilterBank(segment, self.widest)
        self.good = segment.good.copy()
        self.variance = segment.noise.sigma**2
        self.expected: Floats | None = None
        self.scatter = np.ones(self.filters.colour.shape)
        self.fewest_counts = np.zeros(segment.size)
        self._sky_factor = _sky_factor(segment)
        self._drawn: dict[Component, Profile] = {}

    def residual(self) -> Floats:
        """The flux less the model, in all pixels."""
        return self.segment.flux - level_of(self.continuum) - self.lines

    def scan(self) -> Scan:
        """Run the filters over the residuals, and measure their ``scatter``."""
        precision = self.good / (self.variance * self._sky_factor)
        scan = self.filters.scan(self.residual(), precision, self.expected)
        self.scatter = self.filters.scatter(scan, self.good)
        return scan

    def filter_for(self, component: Component) -> int:
        """The number of the filter that is as wide as a component."""
        return self.filters.nearest(component.width / self.segment.step_at(component.centre))

    def precision(self, pixels: slice, number: int) -> Floats:
        """One over the variance of some pixels, as it adds up under the filter of this number."""
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        return self.good[pixels] / (self.variance[pixels] * factor)

    def cautious_precision(self, pixels: slice, number: int, lines: Floats) -> Floats:
        """The same for deciding what is real. Sky lines, and the misfit of ``lines``, count too.

        A profile's error is alike in neighbouring pixels, so it does not average out in a filter.
        """
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        noise = self.variance[pixels] * factor * self._sky_factor[pixels]
        misfit = (PROFILE_ERROR * lines) ** 2 * FWHM_PER_SIGMA * self.filters.sigmas[number]
        return self.good[pixels] / (noise + misfit)

    def continuum_precision(self) -> Floats:
        """That of all pixels, for the fit of the continuum."""
        return self.cautious_precision(slice(None), -1, self.lines)

    def replace(self, old: Sequence[Component], new: Sequence[Component]) -> None:
        """Exchange some components for others, and let the continuum follow."""
        self.components.replace(old, new)
        removed = [self._drawn.pop(one) for one in old]
        self._drawn |= {one: draw(self.segment, one) for one in new}
        added = [self._drawn[one] for one in new]
        every = [profile.pixels for profile in removed + added]
        pixels = slice(min(one.start for one in every), max(one.stop for one in every))
        change = _sum_in(pixels, added) - _sum_in(pixels, removed)
        self.lines[pixels] += change
        self.continuum.follow(pixels, self.continuum.columns(pixels), -change)

    def sum_of(self, components: Sequence[Component], pixels: slice) -> Floats:
        """The flux of some of the model's components, in some pixels."""
        return _sum_in(pixels, [self._drawn[one] for one in components])

    def update_counts(self) -> None:
        """For Poisson's noise, take the variance from the model as it now is."""
        counts = self.segment.counts
        if counts is None:
            return
        # A model that expects no count would take a single one as infinitely significant.
        error = np.sqrt(variance_of(self.continuum, self.continuum.covariance))
        self.fewest_counts = error / counts.step + 1 / self.segment.size
        modelled = counts.number(level_of(self.continuum) + self.lines)
        self.expected = np.maximum(modelled, self.fewest_counts)
        self.variance = counts.step**2 * self.expected


class Profile(NamedTuple):
    """A component's ``flux`` in the ``pixels`` that it reaches."""

    pixels: slice
    flux: Floats


def draw(segment: Segment, component: Component) -> Profile:
    """The mean of a component in each pixel."""
    reach = REACH_IN_SIGMAS * component.sigma + REACH_IN_GAMMAS * component.gamma
    pixels = segment.between(component.centre - reach, component.centre + reach)
    return Profile(pixels, mean_in_pixels([component], *segment.edges(pixels))[0])


def mean_in_pixels(components: Sequence[Component], lower: Floats, upper: Floats) -> Floats:
    """A row for each component, for pixels that run from ``lower`` to ``upper``."""
    values = values_of(components)
    return values[:, FLUX, None] * profiles_and_slopes(lower, upper, values)[:, FLUX]


def _sum_in(pixels: slice, profiles: Sequence[Profile]) -> Floats:
    total = np.zeros(pixels.stop - pixels.start)
    for own, flux in profiles:
        start, stop = max(own.start, pixels.start), min(own.stop, pixels.stop)
        if start < stop:
            shared = flux[start - own.start : stop - own.start]
            total[start - pixels.start : stop - pixels.start] += shared
    return total


def _sky_factor(segment: Segment) -> Floats:
    """What multiplies the variance of the pixels on sky lines, in a search."""
    if segment.counts is not None:
        return np.ones(segment.size)
    sigma = segment.noise.sigma
    quiet = ndimage.uniform_filter1d(ndimage.minimum_filter1d(sigma, SKY_PIXELS), SKY_PIXELS)
    return np.maximum(sigma / (SKY_TOLERANCE * quiet), 1)
