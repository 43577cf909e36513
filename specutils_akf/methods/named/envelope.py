"""The local continuum of a star: a parabola along the top of its lines, as ARES draws it.

See Sousa et al. (2007).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ..lines.search import correlation_factor
from ..lines.segment import Segment

# The parabola is fitted this many times, each time without the pixels that lie below the last.
ROUNDS = 8
# Those are the pixels whose smoothed flux is lower by this many of its sigmas,
CLIP_IN_SIGMAS = 1.0
# and by this fraction, which lines that no one could measure reach.
CLIP_IN_DEPTH = 0.003
# Clipping raises the mean of pure noise by this many of its sigmas, once the rounds have settled.
CLIPPING_BIAS = 0.39
# The level is uncertain by this fraction of its height above the median of the flux.
CROWDING_ERROR = 0.3
# Lines are crowded where that height is over this fraction of the level.
CROWDED_DEPTH = 0.05


class Envelope(NamedTuple):
    """The ``level`` in some pixels, its ``error`` in the middle, and whether lines hide it."""

    level: Floats
    error: float
    is_crowded: bool = False


class Envelopes:
    """For a segment whose lines have this sigma in pixels."""

    def __init__(self, segment: Segment, flux: Floats, sigma: float) -> None:
        self._segment, blur = segment, max(0.7 * sigma, 0.7)
        self._smooth = ndimage.gaussian_filter1d(flux, blur)
        self._samples_per_pixel = 1 / (2 * math.sqrt(math.pi) * blur)
        colour = segment.noise.per_pixel(correlation_factor(segment.noise, np.array([blur])))[0]
        self._noise = segment.noise.sigma * np.sqrt(colour * self._samples_per_pixel)

    def around(self, pixels: slice) -> Envelope:
        """The continuum in a stretch of pixels."""
        x, good = self._segment.x[pixels], self._segment.good[pixels]
        smooth, noise = self._smooth[pixels], float(np.median(self._noise[pixels]))
        powers = np.vander((2 * x - x[0] - x[-1]) / (x[-1] - x[0]), 3)
        clip = max(CLIP_IN_SIGMAS * noise, CLIP_IN_DEPTH * abs(float(np.median(smooth))))
        # A cosmic ray or an emission line must not lift it. The continuum itself reaches little
        # higher above the top decile than that lies above the median.
        median, decile = np.quantile(smooth[good], [0.5, 0.9])
        ceiling = decile + 2 * (decile - median) + 2 * clip
        is_free = good & (smooth < ceiling)
        for _ in range(ROUNDS):
            used = powers[is_free]
            curvature = used.T @ used + 1e-6 * np.eye(3)
            level = powers @ np.linalg.solve(curvature, smooth[is_free] @ used)
            is_free = good & (smooth > level - clip) & (smooth < ceiling)
        # With a wider clip the bias falls as the normal density does.
        wider = math.exp(0.5 * (CLIP_IN_SIGMAS**2 - min(clip / noise, 10) ** 2))
        level -= CLIPPING_BIAS * noise * wider
        # In its middle, a parabola is one and a half times as uncertain as a mean.
        of_noise = 1.5 * noise / math.sqrt(max(is_free.sum() * self._samples_per_pixel, 1))
        depth = float(np.median((level - smooth)[good]))
        is_crowded = depth > max(CROWDED_DEPTH * np.median(level), noise)
        return Envelope(level, math.hypot(of_noise, CROWDING_ERROR * depth), bool(is_crowded))
