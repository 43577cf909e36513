"""Errors for any function of the flux, by running it again on simulated data."""

from collections.abc import Callable

from ..numerics.arrays import Floats
from ..numerics.gaps import interpolate
from ..numerics.propagate import simulated_sigma
from .base import Segment, Smoothed

# Reruns behind the errors; with pooling, they give sigma to about 10% in each pixel.
DRAWS = 24
# The input's part in the stand-in for the true spectrum.
INPUT_SHARE = 0.6


def with_errors(
    smooth: Callable[[Floats], Floats], segment: Segment, flux: Floats | None = None
) -> Smoothed:
    """Apply ``smooth``, unless its result is given as ``flux``, and find its scatter.

    Fresh noise is added to a stand-in for the true spectrum. The result alone is too smooth
    for that and the input too noisy, so it is a blend, topped up to the input's noise.
    """
    inside = segment.inside
    result = smooth(segment.flux)[inside] if flux is None else flux
    if segment.sigma is None or not segment.want_error:
        return Smoothed(result, None)
    good = segment.good[inside]
    truth = interpolate(result + INPUT_SHARE * (segment.flux[inside] - result), good)
    fresh = (1 - INPUT_SHARE**2) ** 0.5

    def respond(noise: Floats) -> Floats:
        return smooth(segment.extend(truth + fresh * noise))[inside] / fresh

    return Smoothed(result, simulated_sigma(respond, segment.sigma[inside], good, DRAWS))
