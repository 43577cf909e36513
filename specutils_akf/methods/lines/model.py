"""The model of a segment: a continuum plus components, with the variance of what it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX, REACH_IN_SIGMAS, profiles_and_slopes
from .binned import BINS_PER_INTERVAL, BinnedContinuum
from .components import FWHM_PER_SIGMA, Component, ComponentSet, values_of
from .continuum import Continuum, FittedContinuum, level_of, variance_of
from .scatter import LONG, Windows, scatter_of
from .search import FilterBank, Scan
from .segment import Segment
from .spline import SHORTEST_INTERVAL, USUAL_INTERVALS

# No line's sigma is more than this share of the spline's usual interval. Wider is continuum.
WIDEST_LINE = 0.4
# A real line differs from a Gaussian or Voigt profile by about this share of its height.
PROFILE_ERROR = 0.02
WING_ERROR = 0.3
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
        That of the filters' scores, from `scatter_of`.
    """

    def __init__(self, segment: Segment, continuum: Continuum) -> None:
        self.segment, self.continuum = segment, continuum
        self.components = ComponentSet(bin_size=SHORTEST_INTERVAL * float(segment.step.mean()))
        self.lines, self.misfit = np.zeros((2, segment.size))
        interval = max(segment.size / USUAL_INTERVALS, SHORTEST_INTERVAL)
        self.widest = min(WIDEST_LINE * interval, segment.size / 6)
        self.filters = FilterBank(segment, self.widest)
        self.narrow_filter = self.filters.nearest(interval / BINS_PER_INTERVAL)
        self.continuum_scatter = np.ones(segment.size)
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
        """Run the filters over the residuals."""
        precision = self.good / (self.variance * self._sky_factor)
        scan = self.filters.scan(self.residual(), precision, self.expected)
        if not isinstance(self.continuum, FittedContinuum):
            return scan
        bins = BinnedContinuum(self.continuum)
        for number, sigma in enumerate(self.filters.sigmas.tolist()):
            scan.share_left[number] = bins.share_left(sigma)
        return scan

    def measure_scatter(self, scan: Scan, *windows: Windows) -> None:
        """Take the scatter from a scan of this model: the most that any of the windows show."""
        scores, sigmas = scan.free_score(), self.filters.sigmas
        self.scatter = np.max([scatter_of(scores, sigmas, self.good, one) for one in windows], 0)
        # What is smooth could be followed by the continuum, so it must not make that stiffer.
        narrow = [self.narrow_filter]
        span = int(BINS_PER_INTERVAL * sigmas[self.narrow_filter]) | 1
        rough = scores[narrow] - ndimage.uniform_filter1d(scores[narrow], span)
        self.continuum_scatter = scatter_of(rough, sigmas[narrow], self.good, LONG)[0]

    def is_too_wide(self, component: Component) -> bool:
        """Whether a component is so wide that it belongs to the continuum."""
        widest = self.widest * self.segment.step_at(component.centre)
        return max(component.sigma, component.gamma) > widest and not component.has_fixed_shape

    def filter_for(self, component: Component) -> int:
        """The number of the filter that is as wide as a component."""
        return self.filters.nearest(component.width / self.segment.step_at(component.centre))

    def precision(self, pixels: slice, number: int) -> Floats:
        """One over the variance of some pixels, as it adds up under the filter of this number."""
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        return self.good[pixels] / (self.variance[pixels] * factor)

    def cautious_precision(self, pixels: slice, number: int, misfit: Floats) -> Floats:
        """The same for deciding what is real. Sky lines, and the misfit of ``lines``, count too."""
        factor = self.filters.colour[number, pixels] * self.scatter[number, pixels]
        noise = self.variance[pixels] * factor * self._sky_factor[pixels]
        return self.good[pixels] / (noise + _variance_of_misfit(misfit, self.filters.sigmas[number]))

    def continuum_precision(self) -> Floats:
        """That of all pixels, for the fit of the continuum.

        The scatter of the wide filters does not count, since the continuum can follow some of it.
        """
        noise = self.variance * self.filters.colour[-1] * self.continuum_scatter
        return self.good / (noise + _variance_of_misfit(self.misfit, self.filters.sigmas[-1]))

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
        self.misfit[pixels] += _sum_in(pixels, list(map(_misfit, added))) - _sum_in(pixels, list(map(_misfit, removed)))
        self.continuum.follow(pixels, self.continuum.columns(pixels), -change)

    def sum_of(self, components: Sequence[Component], pixels: slice) -> Floats:
        """The flux of some of the model's components, in some pixels."""
        return _sum_in(pixels, [self._drawn[one] for one in components])

    def misfit_of(self, components: Sequence[Component], pixels: slice) -> Floats:
        return _sum_in(pixels, [_misfit(self._drawn[one]) for one in components])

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


def misfit_of(flux: Floats) -> Floats:
    size = np.abs(flux)
    return np.minimum(PROFILE_ERROR * size.max(axis=-1, keepdims=True), WING_ERROR * size)


def _misfit(profile: Profile) -> Profile:
    return Profile(profile.pixels, misfit_of(profile.flux))


def _sum_in(pixels: slice, profiles: Sequence[Profile]) -> Floats:
    total = np.zeros(pixels.stop - pixels.start)
    for own, flux in profiles:
        start, stop = max(own.start, pixels.start), min(own.stop, pixels.stop)
        if start < stop:
            shared = flux[start - own.start : stop - own.start]
            total[start - pixels.start : stop - pixels.start] += shared
    return total


def _variance_of_misfit(misfit: Floats, sigma: float) -> Floats:
    """The variance that the profiles' own error adds, for a filter with this sigma in pixels.

    That error is alike in neighbouring pixels, so it does not average out as noise does.
    """
    return misfit**2 * FWHM_PER_SIGMA * sigma


def _sky_factor(segment: Segment) -> Floats:
    """What multiplies the variance of the pixels on sky lines, in a search."""
    if segment.counts is not None:
        return np.ones(segment.size)
    sigma = segment.noise.sigma
    quiet = ndimage.uniform_filter1d(ndimage.minimum_filter1d(sigma, SKY_PIXELS), SKY_PIXELS)
    return np.maximum(sigma / (SKY_TOLERANCE * quiet), 1)
