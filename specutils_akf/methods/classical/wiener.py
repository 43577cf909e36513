"""The local Wiener filter of `scipy.signal.wiener`, with mirrored ends."""

from functools import partial

import numpy as np
from scipy.ndimage import correlate1d

from ...numerics.arrays import Floats
from .. import settings
from ..base import FEWEST_PIXELS, Segment, Smoothed, Smoother
from ..resimulated import with_errors


def plan(pixels: int, *, width: int) -> Smoother:
    """Check the settings of the Wiener filter."""
    width = settings.odd("width", width)
    return Smoother(partial(_run, width), {"width": width}, max(width, FEWEST_PIXELS))


def _run(width: int, segment: Segment) -> Smoothed:
    window = np.full(width, 1 / width)

    def smooth(flux: Floats) -> Floats:
        level = flux.mean()
        centred = flux - level
        mean = correlate1d(centred, window)
        variance = np.maximum(correlate1d(centred**2, window) - mean**2, 0)
        noise = variance[segment.good].mean()
        lost = np.divide(noise, variance, out=np.ones(flux.size), where=variance > noise)
        return np.asarray(level + mean + (1 - lost) * (centred - mean))

    return with_errors(smooth, segment)
