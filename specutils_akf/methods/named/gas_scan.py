"""A first look at a nebula: matched filters on a rough continuum, over velocities and widths."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from ..lines.components import FWHM_PER_SIGMA
from ..lines.records import UsersContinuum
from ..lines.scatter import LONG, SHORT, Windows, rough_part, scatter_of
from ..lines.search import correlation_factor
from .request import Place, VelocityAxis

# The rough continuum joins the medians of blocks of this many km/s, or this many pixels if more.
BLOCK_IN_VELOCITY = 9000.0
BLOCK_IN_PIXELS = 30
# The filters' sigmas in pixels begin here, and grow by this factor up to this many km/s.
NARROWEST_FILTER = 0.7
FILTER_RATIO = 1.6
WIDEST_NARROW_LINE = 350.0
# Large pixels still get this many filters,
FEWEST_FILTERS = 3
# and small ones no more than this many.
MOST_FILTERS = 9
# Before the data are seen, this many of the lines are expected to show, but at most half of them.
USUAL_LINES = 3.0
# They have about this significance.
USUAL_SIGNIFICANCE = 5.0


class Guess(NamedTuple):
    """The likeliest ``velocity`` of some lines in km/s, and their ``sigma`` in pixels.

    ``log_odds`` are for lines at any velocity and width, against none. ``brightest`` is the index
    of the line with the highest score.
    """

    velocity: float
    sigma: float
    log_odds: float
    brightest: int


class GasScan:
    """The ``level`` of a rough continuum, and the ``excess`` of the flux over it.

    If the continuum ``is_given``, the level is that, and has a ``level_error``. The
    ``line_flux`` of an earlier fit is left out of the level and of the excess.
    """

    def __init__(
        self, axis: VelocityAxis, given: UsersContinuum | None, line_flux: Floats | float = 0.0
    ) -> None:
        self.axis, self.segment = axis, axis.segment
        pixel_size = axis.usual_size
        block = max(BLOCK_IN_VELOCITY / pixel_size, BLOCK_IN_PIXELS)
        self.is_given, flux = given is not None, self.segment.flux - line_flux
        if given is None:
            self.level = _block_medians(interpolate(flux, self.segment.good), block)
            self.level_error = np.zeros(self.segment.size)
        else:
            self.level, self.level_error = given.in_segment(self.segment)
        self.excess = (flux - self.level) * self.segment.good
        self._precision = self.segment.good / self.segment.noise.sigma**2
        count = math.log(WIDEST_NARROW_LINE / pixel_size / NARROWEST_FILTER, FILTER_RATIO) + 1
        count = min(max(int(count), FEWEST_FILTERS), MOST_FILTERS)
        self._sigmas = NARROWEST_FILTER * FILTER_RATIO ** np.arange(count)
        colours = correlation_factor(self.segment.noise, self._sigmas).mean(axis=1)
        scores = np.array([self._score(sigma) for sigma in self._sigmas.tolist()])
        # A score counts only as far as it also stands out from its surroundings, or a broad line
        # would pass for a narrow one of the widest kind.
        scores = rough_part(scores, self._sigmas).clip(np.minimum(scores, 0), np.maximum(scores, 0))
        # Real structure, such as a star's lines, scatters the scores beyond the noise.
        scatter = np.median(np.abs(scores[:, self.segment.good][:, ::5]), axis=1) / special.ndtri(
            0.75
        )
        self._scores = scores / np.maximum(scatter, np.sqrt(colours))[:, None]

    def best_guess(self, places: list[Place], tolerance: float, sign: int = 1) -> Guess:
        """For emission lines at these places, or with a ``sign`` of -1 for absorption lines."""
        step = min(place.pixel_size for place in places) * NARROWEST_FILTER
        count = math.ceil(tolerance / step)
        velocities = np.linspace(-tolerance, tolerance, 2 * count + 1)
        positions = np.array([place.position for place in places])
        pixels = np.nan_to_num(self.axis.pixels_at(positions[:, None] + velocities), nan=-1)
        below = pixels.astype(int).clip(0, self.segment.size - 2)
        scores = self._scores[:, below] * (1 - pixels + below) + self._scores[:, below + 1] * (
            pixels - below
        )
        scores *= sign * (pixels >= 0)
        # The odds of a line whose flux has a half-normal prior, for each (width, line, velocity).
        shrunk = scores / math.hypot(1, 1 / USUAL_SIGNIFICANCE)
        log_odds = shrunk**2 / 2 + special.log_ndtr(shrunk)
        log_odds += math.log(2 / math.hypot(1, USUAL_SIGNIFICANCE))
        # A name and its neighbour must not both claim one peak, so close ones share its odds.
        apart = (pixels[:, count, None] - pixels[:, count]) / self._sigmas[:, None, None]
        claims = np.sum(np.exp(-np.minimum(apart**2 / 4, 50)), axis=2)
        shown = min(USUAL_LINES / len(places), 0.5)
        each = np.logaddexp(math.log(1 - shown), math.log(shown) + log_odds)
        total = np.sum(each / claims[..., None], axis=1)
        total -= 0.5 * (2 * velocities / max(tolerance, 1e-9)) ** 2
        width, at = np.unravel_index(total.argmax(), total.shape)
        return Guess(
            velocity=float(velocities[at]),
            sigma=float(self._sigmas[width]),
            log_odds=float(total.max() + np.log(np.mean(np.exp(total - total.max())))),
            brightest=int(scores[width, :, at].argmax()),
        )

    def variance_factor(self, sigma: float) -> Floats:
        """The factor that correlation and structure give the variance, for this sigma in pixels."""
        sigmas, noise = np.array([sigma]), self.segment.noise
        colour = noise.per_pixel(correlation_factor(noise, sigmas))
        scores = rough_part(self._score(sigma) / np.sqrt(colour), sigmas)
        return (colour * self._scatter(scores, sigma, SHORT))[0]

    def continuum_structure(self, spacing: float) -> Floats:
        """The RMS of the real bumps of the continuum, that are ``spacing`` pixels wide."""
        sigma, noise = spacing / FWHM_PER_SIGMA, self.segment.noise
        colour = noise.per_pixel(correlation_factor(noise, np.array([sigma])))
        scatter = self._scatter(
            self._score(sigma) / np.sqrt(colour), sigma, LONG._replace(samples=12)
        )
        precision = ndimage.uniform_filter1d(self._precision, int(4 * spacing) | 1) + 1e-10
        return np.sqrt((scatter - 1) * colour / (precision * math.sqrt(math.pi) * sigma))[0]

    def sharpness(self, sigma: float) -> Floats:
        """The significance of narrow features, of this sigma in pixels, whatever they stand on."""
        pulls = self.excess * np.sqrt(self._precision)
        curvature = ndimage.gaussian_filter1d(pulls, 1.5 * sigma, order=2)
        noise = math.sqrt(3 / (8 * math.sqrt(math.pi))) * (1.5 * sigma) ** -2.5
        return np.abs(curvature) / noise

    def _scatter(self, scores: Floats, sigma: float, windows: Windows) -> Floats:
        return scatter_of(scores, np.array([sigma]), self.segment.good, windows)

    def _score(self, sigma: float) -> Floats:
        """The height of the best Gaussian at each pixel, over its error in white noise."""
        reach = math.ceil(3 * sigma)
        shape = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        match = np.convolve(self.excess * self._precision, shape)[reach:-reach]
        return match / np.sqrt(np.convolve(self._precision, shape**2)[reach:-reach] + 1e-10)


def _block_medians(flux: Floats, block: float) -> Floats:
    count = max(int(flux.size / block), 1)
    size = flux.size // count
    starts = np.linspace(0, flux.size - size, count).astype(int)
    medians = np.median(flux[starts[:, None] + np.arange(size)], axis=1)
    return np.interp(np.arange(flux.size), starts + (size - 1) / 2, medians)
