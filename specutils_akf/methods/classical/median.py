"""The moving median."""

from functools import partial

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .. import settings
from ..base import FEWEST_PIXELS, Segment, Smoothed, Smoother


def plan(pixels: int, *, width: int) -> Smoother:
    """Check the settings of the moving median."""
    width = settings.odd("width", width)
    return Smoother(partial(_run, width), {"width": width}, max(width, FEWEST_PIXELS))


def _run(width: int, segment: Segment) -> Smoothed:
    flux = ndimage.median_filter(segment.flux, width)
    if segment.sigma is None or not segment.want_error:
        return Smoothed(flux, None)
    return Smoothed(flux, _sigma(flux, segment.flux - flux, segment.sigma, width))


def _sigma(flux: Floats, removed: Floats, sigma: Floats, width: int) -> Floats:
    """Error of the median of a window in which the signal changes.

    A median's variance is sum(F (1 - F)) / sum(f)**2, for each pixel's distribution F and
    density f at the median. Where the signal spreads the values, fewer pixels compete, and
    on a steep slope the median is just the central pixel.
    """
    half, window = width // 2, np.full(width, 1 / width)

    def extended(values: Floats) -> Floats:
        return np.concatenate([values[:half][::-1], values, values[::-1][:half]])

    def local(values: Floats) -> Floats:
        return np.convolve(extended(values), window, "valid")

    density = local(1 / sigma)
    flat = np.pi / (2 * width + np.pi - 2)  # exact for one pixel and for many
    ends = extended(flux)
    rise = (ends[width - 1 :] - ends[: flux.size]) * density
    # Variance of the signal in the window, over the noise's: from its slope, and from what
    # the median removed beyond the noise.
    spread = np.maximum(rise**2 - 2 * flat, 0) / 12
    spread += np.maximum(local((removed / sigma) ** 2) - 1, 0)
    growth = np.sqrt(1 + 0.8 * spread)  # that formula for a Gaussian spread, to 1%
    return np.sqrt(np.minimum(flat * growth, 1)) / density
