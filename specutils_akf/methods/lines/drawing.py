"""Components as they appear in the pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX, REACH_IN_SIGMAS, profiles_and_slopes
from .components import Component, values_of
from .segment import Segment

# A Lorentzian is drawn out to this many half widths, where it is 1/10,000 of its peak.
REACH_IN_GAMMAS = 100.0
# A real line differs from a Gaussian or Voigt profile by about this fraction of its height.
PROFILE_ERROR = 0.02
# In the wings that would be more than the line itself. There it is this fraction of the flux.
WING_ERROR = 0.3


class Profile(NamedTuple):
    """A ``flux`` in some ``pixels``, and the ``misfit`` by which a real line may differ from it."""

    pixels: slice
    flux: Floats
    misfit: Floats


def draw(segment: Segment, component: Component) -> Profile:
    """The mean of a component in each pixel that it reaches."""
    reach = REACH_IN_SIGMAS * component.sigma + REACH_IN_GAMMAS * component.gamma
    pixels = segment.between(component.centre - reach, component.centre + reach)
    flux = mean_in_pixels([component], *segment.edges(pixels))[0]
    return Profile(pixels, flux, misfit_of(flux))


def mean_in_pixels(components: Sequence[Component], lower: Floats, upper: Floats) -> Floats:
    """A row for each component, for pixels that run from ``lower`` to ``upper``."""
    values = values_of(components)
    return values[:, FLUX, None] * profiles_and_slopes(lower, upper, values)[:, FLUX]


def misfit_of(flux: Floats) -> Floats:
    """The error of the shape of a profile, or of each row of profiles."""
    size = np.abs(flux)
    return np.minimum(PROFILE_ERROR * size.max(axis=-1, keepdims=True), WING_ERROR * size)


def sum_in(pixels: slice, profiles: Sequence[Profile]) -> Profile:
    """The sum of some profiles in these pixels."""
    flux, misfit = np.zeros((2, pixels.stop - pixels.start))
    for one in profiles:
        start, stop = max(one.pixels.start, pixels.start), min(one.pixels.stop, pixels.stop)
        if start < stop:
            source = slice(start - one.pixels.start, stop - one.pixels.start)
            target = slice(start - pixels.start, stop - pixels.start)
            flux[target] += one.flux[source]
            misfit[target] += one.misfit[source]
    return Profile(pixels, flux, misfit)
