"""The lines and the continuum of one unbroken stretch, each improved in turn with the other."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ..noise.counts import Counts
from ..noise.model import NoiseModel, knots
from . import blends
from .continuum import CONFUSION, Estimator
from .finding import Finder, correlation_factor, poisson_sigmas
from .fitting import Fitter
from .profiles import (
    AREA,
    CENTRE,
    GAMMA,
    GAUSSIAN,
    KIND,
    SIGMA,
    VOIGT,
    fwhm,
    model,
    no_lines,
    overlap,
)

# The widest line's sigma, over the spacing of the spline's knots.
WIDEST = 0.4
# The search is repeated up to so many times, since a strong line hides its neighbours.
ROUNDS = 10
# No profile is trusted to better than this share of its height, so no line is sought in the misfit.
PROFILE = 0.02
# The residuals of sky lines have long tails. In the search, a pixel whose noise exceeds that of the
# quietest within so many pixels counts as noisier still, by this power of the excess.
QUIETEST, SKY = 33, 0.5
# A line of this significance is tried with wings.
STRONG = 12.0
# Beside more lines than this, or after so many searches in a round, a new line is added without
# a search among the ways to split a blend.
CROWD, SEARCHES = 3, 12


class Data(NamedTuple):
    """A stretch, whose pixels lie at ``x``, about one apart; and its denoised form with its error.

    ``flux`` is finite everywhere, but only ``good`` pixels were measured.
    """

    x: Floats
    flux: Floats
    good: Bools
    clean: Floats
    error: Floats
    noise: NoiseModel
    counts: Counts | None


class Measured(NamedTuple):
    """For each line: the covariance of its four parameters, and its significance."""

    covariance: Floats
    significance: Floats


class LineModel:
    """The ``lines`` and the ``continuum`` of a stretch."""

    def __init__(self, data: Data) -> None:
        self.data, self.lines, self._total = data, no_lines(), np.zeros(data.x.size)
        self._coarse = data.noise.per_pixel(correlation_factor(data.noise, np.array([50.0])))[0]
        self._weight = data.good / data.noise.sigma
        self._estimator = Estimator(data.x, data.clean, data.error, self._variance())
        self._widest = max(min(WIDEST * self._estimator.spacing, data.x.size / 6), 1)
        self._finder = Finder(data.x, data.noise, self._estimator.confusion, self._widest)
        self._scatter = [np.ones(1), np.ones((1, data.x.size))]
        self.continuum = self._estimator.first
        self._update_continuum()

    @property
    def fitter(self) -> Fitter:
        """With the weights as they now are."""
        return Fitter(self.data.x, self._weight, self._widest)

    @property
    def level(self) -> Floats:
        """The continuum, which for counts is not negative."""
        level, counts = self.continuum.level, self.data.counts
        return level if counts is None else np.maximum(level, counts.zero)

    @property
    def level_error(self) -> Floats:
        """From the noise, and from lines that leave no pixel free."""
        variance = np.sum(self.continuum.modes**2, axis=1)
        return np.sqrt(variance + CONFUSION * self._estimator.confusion)

    @property
    def confused(self) -> Bools:
        """The pixels at which lines that cannot be told apart add more scatter than the noise."""
        return self._estimator.confusion > ndimage.uniform_filter1d(self.data.noise.sigma, 65) ** 2

    def search(self, least: float) -> None:
        """Add every line of at least this significance."""
        tried = no_lines()
        for _ in range(ROUNDS):
            left = self.data.flux - self.continuum.level - self._total
            peaks, *self._scatter = self._finder.peaks(
                left, self._doubting(), least, self._expected()
            )
            is_known = blends.unresolved(np.vstack([peaks, tried]))[: len(peaks), len(peaks) :]
            peaks = peaks[~is_known.any(axis=1)]
            if not len(peaks):
                break
            tried = np.vstack([tried, self._add(peaks, left, least)])
            self.refit(self.lines)
            tried = np.vstack([tried, self._prune(least)])
        self._try_wings()
        self._prune(least)

    def refit(self, lines: Floats, rounds: int = 2) -> None:
        """Fit these lines and the continuum."""
        for _ in range(rounds):
            self.lines = lines = self.fitter.fit(self.data.flux - self.continuum.level, lines, 5)[0]
            self._total = model(self.data.x, lines)
            self._update_continuum()

    def measured(self) -> Measured:
        """The errors allow for correlated noise, the continuum, and what is left unexplained."""
        lines = self.lines
        factors = np.transpose([self._factor(lines, order) for order in (0, 1)])[:, [0, 1, 1, 0]]
        covariance, variance = self.fitter.covariance(lines, self.continuum.modes, factors)
        significance = np.abs(lines[:, AREA]) / np.sqrt(variance)
        if (expected := self._expected(self.level)) is not None:
            # That took the variance from the line's own counts, which a test of no line must not.
            under = 2.66 * lines[:, SIGMA] * np.interp(lines[:, CENTRE], self.data.x, expected)
            square = significance**2
            excess = np.sign(lines[:, AREA]) * np.sqrt(square**2 / 4 + square * under) + square / 2
            significance = np.abs(poisson_sigmas(excess, under))
        return Measured(covariance, significance)

    def _factor(self, lines: Floats, order: int) -> Floats:
        """What multiplies the variance that white noise would give each line."""
        sigmas, places = fwhm(lines) / 2.355, knots(self.data.x.size)
        nearest = np.searchsorted(self.data.x[places.astype(int)], lines[:, CENTRE]).clip(
            0, places.size - 1
        )
        colour = correlation_factor(self.data.noise, sigmas, order)[np.arange(len(lines)), nearest]
        filters = np.abs(np.log(sigmas[:, None] / self._scatter[0])).argmin(axis=1)
        return colour * self._scatter[1][filters, places[nearest].astype(int)] ** 2

    def _expected(self, flux: Floats | None = None) -> Floats | None:
        """The counts in each pixel of this flux, or of the model, if the noise is Poisson's."""
        if self.data.counts is None:
            return None
        number = self.data.counts.number(
            self.continuum.level + self._total if flux is None else flux
        )
        doubt = np.linalg.norm(self.continuum.modes, axis=1) / self.data.counts.step
        return np.maximum(number, doubt + 1 / number.size)

    def _doubting(self) -> Floats:
        """The weights for the search, which trust sky lines and the cores of lines less."""
        sigma = self.data.noise.sigma
        excess = sigma / ndimage.uniform_filter1d(
            ndimage.minimum_filter1d(sigma, QUIETEST), QUIETEST
        )
        weight = (
            self._weight if self.data.counts else self._weight / np.maximum(excess / 1.2, 1) ** SKY
        )
        return weight / np.hypot(
            1, PROFILE * weight * ndimage.maximum_filter1d(np.abs(self._total), 5)
        )

    def _variance(self) -> Floats:
        return self._coarse / (self._weight**2 + 1e-30)

    def _update_continuum(self) -> None:
        data = self.data
        self.continuum = self._estimator.refit(data.flux, self._total, self._variance())
        if data.counts is not None:
            self._weight = data.good / (data.counts.step * np.sqrt(self._expected()))

    def _add(self, peaks: Floats, left: Floats, least: float) -> Floats:
        """Add lines for these peaks of what is left, and return those that could not be used."""
        touching = overlap(peaks, self.lines, 2.0).sum(axis=1)
        searched = (touching > 0) & (touching <= CROWD)
        simple, refused = ~searched | (np.cumsum(searched) > SEARCHES), [no_lines()]
        fitter = self.fitter._replace(weight=self._doubting())
        for peak, factor in zip(peaks[~simple], self._factor(peaks[~simple], 0), strict=True):
            if (
                better := blends.improved(fitter, left, self.lines, peak, least**2 * factor)
            ) is None:
                refused.append(peak[None])
            else:
                self.lines = better
        self.lines = np.vstack([self.lines, peaks[simple]])
        return np.vstack(refused)

    def _prune(self, least: float) -> Floats:
        """Drop lines that are not significant, the weakest of each blend first; and return them."""
        dropped = [no_lines()]
        while len(lines := self.lines):
            significance = self.measured().significance
            rivals = overlap(lines, lines, 2.0) & (significance < significance[:, None])
            weak = (significance < least) & ~rivals.any(axis=1)
            weak |= (blends.unresolved(lines) & (significance > significance[:, None])).any(axis=1)
            if not weak.any():
                break
            dropped.append(lines[weak])
            self.refit(lines[~weak], 1)
        return np.vstack(dropped)

    def _try_wings(self) -> None:
        """Let the strong lines have wings, and take away those that are not significant."""
        lines = self.lines.copy()
        strong = (lines[:, KIND] == GAUSSIAN) & (self.measured().significance > STRONG)
        lines[strong, KIND] = VOIGT
        if (lines[:, KIND] == VOIGT).any():
            self.refit(lines, 1)
            lines, variance = self.lines.copy(), self.measured().covariance[:, GAMMA, GAMMA]
            plain = (lines[:, KIND] == VOIGT) & (lines[:, GAMMA] ** 2 < blends.WINGS * variance)
            lines[plain, SIGMA], lines[plain, GAMMA:] = fwhm(lines[plain]) / 2.355, (0, GAUSSIAN)
        self.refit(lines, 4 if (lines[:, KIND] == VOIGT).any() else 1)
