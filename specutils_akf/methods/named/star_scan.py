"""A first look at a star: the places and widths of its lines, from the curvature of the flux."""

import math

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from ..lines.components import FWHM_PER_SIGMA
from ..lines.search import correlation_factor
from .request import VelocityAxis
from .shift import Peaks

# The sigmas in pixels of the Gaussians that smooth the flux.
SCALES = 1.4 ** np.arange(13)
# A line must have this significance to tell the width and the velocity of the rest.
CLEAR = 5.0
# The greatest curvature of a Gaussian, over its height.
PEAK_CURVATURE = 2 / 3**1.5


class StarScan:
    """The second derivative of a spectrum at each of some ``scales``, times the scale squared.

    For a Gaussian line, that is greatest at a scale of root two times its sigma (Lindeberg 1998).
    """

    def __init__(self, axis: VelocityAxis) -> None:
        self.axis, segment = axis, axis.segment
        self.flux = interpolate(segment.flux, segment.good)
        self.scales = SCALES[: max(int(np.sum(segment.size / 12 > SCALES)), 3)]
        self._curvature = np.array([self._curvature_at(one) for one in self.scales.tolist()])
        self._significance = self._curvature / self._noise(self.scales)

    def is_absorption(self) -> bool:
        """Whether its narrow features are mostly dips, as the skewness of the curvature tells."""
        narrow = self._significance[: len(self.scales) * 2 // 3]
        return bool(np.sum(narrow[np.abs(narrow) > CLEAR] ** 3) > 0)

    def lines(self) -> Peaks:
        """The clear absorption lines. Their strengths are their depths, from 0 to 1."""
        curvature = self._curvature
        is_peak = (curvature == ndimage.maximum_filter(curvature, 3)) & (self._significance > CLEAR)
        is_peak[0] = False
        # A line may be wider than the last scale. It is then taken as one step beyond.
        curvature = np.vstack([curvature, curvature[-1]])
        scale, pixel = np.nonzero(is_peak & self.axis.segment.good)
        below, at, above = (curvature[scale + k, pixel] for k in (-1, 0, 1))
        between = (above - below) / (2 * (2 * at - above - below) + 1e-300)
        sigma = self.scales[scale] * (SCALES[1] / SCALES[0]) ** between / math.sqrt(2)
        fwhm = FWHM_PER_SIGMA * sigma * self.axis.sizes[pixel]
        height = at / PEAK_CURVATURE
        depth = height / (height + self.flux[pixel].clip(0))
        return Peaks(self.axis.positions[pixel], fwhm, depth)

    def dips(self, sigma: float, least: float) -> np.ndarray:
        """The pixels at which a line of this sigma in pixels has at least this significance.

        The scale is finer than the best for a lone line, so that a shoulder counts too.
        """
        scale = max(0.8 * sigma, 1.0)
        significance = self._curvature_at(scale) / self._noise(np.array([scale]))[0]
        is_peak = significance == ndimage.maximum_filter1d(significance, int(2 * sigma) | 1)
        return np.flatnonzero(is_peak & (significance > least) & self.axis.segment.good)

    def _curvature_at(self, scale: float) -> Floats:
        # The kernel is cut off, and does not sum to zero. So it must not see the level.
        rest = self.flux - ndimage.uniform_filter1d(self.flux, int(40 * scale) | 1)
        return scale**2 * ndimage.gaussian_filter1d(rest, scale, order=2)

    def _noise(self, scales: Floats) -> Floats:
        noise = self.axis.segment.noise
        colour = noise.per_pixel(correlation_factor(noise, scales, order=2))
        return noise.sigma * np.sqrt(colour * 3 / (8 * math.sqrt(math.pi) * scales[:, None]))
