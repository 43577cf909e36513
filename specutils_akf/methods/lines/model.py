"""The model of a segment: a continuum plus components."""

import copy
from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from .binned import BinnedContinuum
from .breaks import fit_with_breaks
from .components import Component, ComponentSet
from .continuum import Continuum, FittedContinuum, level_of, variance_of
from .drawing import Profile, draw, sum_in
from .search import FilterBank, Scan
from .segment import Segment
from .spline import SHORTEST_INTERVAL, USUAL_INTERVALS
from .weights import Weights

# Widths are counted in the spline's usual interval. A sigma of over this many is continuum,
WIDEST_IN_INTERVALS = 0.4
# unless it is that of a lone Gaussian, which may have this many,
WIDEST_LONE_IN_INTERVALS = 1.25
# and is higher than this fraction of the continuum, whose own bumps are lower.
LOWEST_LONE = 0.4
# No sigma is over this fraction of the segment.
WIDEST_IN_SEGMENTS = 1 / 6
# The search stops at a sigma of this number of pixels, which keeps its memory linear.
WIDEST_SEARCHED = 260
# A line is broad if its sigma is over this fraction of an interval. The spline could then follow
# a fifth of it.
BROAD_IN_INTERVALS = 1 / 16


class LineModel:
    """The ``continuum`` and the ``components`` of a ``segment``.

    Attributes
    ----------
    line_flux, misfit
        The sum of the components in each pixel, and that of the errors of their shapes.
    filters, weights
        The matched filters that search the residuals, and the pixels' weights for each.
    profile
        "gaussian" if no line may have wings, "voigt" if all that can show them do, or "auto".
    widest_lone
        The largest sigma, in pixels, of a Gaussian that is too wide for any other line.
    """

    def __init__(self, segment: Segment, continuum: Continuum, profile: str = "auto") -> None:
        self.segment, self.continuum, self.profile = segment, continuum, profile
        self.components = ComponentSet(bin_size=SHORTEST_INTERVAL * float(segment.step.mean()))
        self.line_flux, self.misfit = np.zeros((2, segment.size))
        interval = max(segment.size / USUAL_INTERVALS, SHORTEST_INTERVAL)
        self._widest = min(WIDEST_IN_INTERVALS * interval, WIDEST_IN_SEGMENTS * segment.size)
        self.widest_lone = min(
            WIDEST_LONE_IN_INTERVALS * interval, WIDEST_IN_SEGMENTS * segment.size
        )
        searched = min(self._widest, WIDEST_SEARCHED)
        self.filters = FilterBank(segment, broad=BROAD_IN_INTERVALS * interval, widest=searched)
        self.weights = Weights(segment, self.filters)
        self._drawn: dict[Component, Profile] = {}

    def copy(self) -> "LineModel":
        """A model that can be changed without changing this one."""
        shared = [self.segment, self.filters, *self._drawn, *self._drawn.values()]
        return copy.deepcopy(self, {id(one): one for one in shared})

    def residual(self) -> Floats:
        """The flux less the model, in all pixels."""
        return self.segment.flux - level_of(self.continuum) - self.line_flux

    def scan(self) -> Scan:
        """Run the filters over the residuals."""
        precision = self.weights.for_scanning(self.misfit)
        scan = self.filters.scan(self.residual(), precision, self.weights.expected)
        if isinstance(self.continuum, FittedContinuum):
            bins = BinnedContinuum(self.continuum)
            for number, sigma in enumerate(self.filters.sigmas.tolist()):
                scan.share_left[number] = bins.share_left(sigma)
        return scan

    def in_pixels(self, component: Component) -> tuple[int, float]:
        """A component's centre and `Component.width`."""
        pixel = self.segment.index_of(component.centre)
        return pixel, component.width / float(self.segment.step[pixel])

    def filter_for(self, component: Component) -> int:
        """The number of the filter that is as wide as a component."""
        return self.filters.nearest(self.in_pixels(component)[1])

    def is_broad(self, component: Component) -> bool:
        """Whether the continuum could take much of a component, or give much to it."""
        return self.filter_for(component) > self.filters.widest_narrow

    def belongs_to_continuum(self, one: Component, group: Sequence[Component]) -> bool:
        """Whether ``one`` of a group is too wide for a line, or is broad and cut off by an end."""
        to_an_end = min(one.centre - self.segment.x[0], self.segment.x[-1] - one.centre)
        width = max(one.sigma, one.gamma) / self.segment.step_at(one.centre)
        if width <= self._widest:
            return self.is_broad(one) and bool(to_an_end < one.fwhm / 2)
        is_lone = not one.gamma and sum(map(self.is_broad, group)) == 1
        if not is_lone or width > self.widest_lone or to_an_end < 1.5 * one.fwhm:
            return True
        level = level_of(self.continuum)[self.segment.index_of(one.centre)]
        return bool(one.height < LOWEST_LONE * abs(level))

    def sum_of(self, components: Sequence[Component], pixels: slice) -> Profile:
        """That of some of the model's components, in some pixels."""
        return sum_in(pixels, [self._drawn[one] for one in components])

    def replace(self, old: Sequence[Component], new: Sequence[Component]) -> None:
        """Exchange some components for others, and let the continuum follow."""
        self.components.replace(old, new)
        removed = [self._drawn.pop(one) for one in old]
        added = [draw(self.segment, one) for one in new]
        self._drawn.update(zip(new, added, strict=True))
        every = [profile.pixels for profile in removed + added]
        pixels = slice(min(one.start for one in every), max(one.stop for one in every))
        before, after = sum_in(pixels, removed), sum_in(pixels, added)
        self.line_flux[pixels] += after.flux - before.flux
        self.misfit[pixels] += after.misfit - before.misfit
        self.continuum.follow(pixels, before.flux - after.flux)

    def fit_continuum(self, threshold: float, *, least_penalty: float = 0.0) -> None:
        """Fit it again under the lines. Breaks less significant than ``threshold`` are dropped."""
        if isinstance(self.continuum, FittedContinuum):
            self.continuum.least_penalty = least_penalty
            precision = self.weights.for_continuum(self.misfit)
            thresholds = threshold * np.sqrt(self.weights.smooth_scatter())
            fit_with_breaks(
                self.continuum, self.segment.flux - self.line_flux, precision, thresholds
            )
        self._expect_counts()

    def _expect_counts(self) -> None:
        """For Poisson's noise, take the variance from the model as it now is."""
        counts, weights = self.segment.counts, self.weights
        if counts is None:
            return
        # A model that expects no count would take a single one as infinitely significant.
        error = np.sqrt(variance_of(self.continuum, self.continuum.covariance))
        weights.fewest_counts = error / counts.step + 1 / self.segment.size
        modelled = counts.number(level_of(self.continuum) + self.line_flux)
        weights.expected = np.maximum(modelled, weights.fewest_counts)
        weights.variance = counts.step**2 * weights.expected
