"""Search the residuals of a model for a break in its continuum, and fit the breaks that it has."""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .binned import BinnedContinuum
from .continuum import FittedContinuum
from .spline import FUNCTIONS_PER_BREAK, HEIGHT, SHIFT, WIDEN, Break

# Steps are tried at the start of each bin, with these sigmas in bins.
TRIAL_SIGMAS = (0.3, 1.2, 3.0)
# Each break adds functions to the fits of lines, so their number is limited.
MOST_BREAKS = 6
# Breaks are at least this number of the spline's intervals apart. Two closer ones make a line.
LEAST_APART = 2.0
# A break's sigma is at least this number of pixels, and at most this fraction of an interval. The
# spline follows a wider one by itself.
SHARPEST = 0.3
WIDEST = 0.3
# A break takes at most this number of Gauss-Newton steps to its best place and width.
MAX_STEPS = 8
# One step moves it by at most this number of its sigmas, and changes ln(sigma) by at most this.
LARGEST_SHIFT = 1.5
LARGEST_WIDENING = 0.7
# It is in place once a step moves it, and changes its sigma, by less than this fraction of that.
SETTLED = 0.1
# Before that, it is given up if its significance is under this fraction of the threshold.
HOPELESS = 0.5


class BreakCandidate(NamedTuple):
    """A first guess at a break, and its significance."""

    score: float
    guess: Break | None


NO_BREAK = BreakCandidate(0.0, None)


def best_break(continuum: FittedContinuum, residual: Floats, scatter: Floats) -> BreakCandidate:
    """The step that lowers chi-squared most, when the rest of the continuum is fitted again.

    ``scatter`` is the variance of wide features' scores, beyond what the continuum's weights hold.
    """
    if len(continuum.breaks) >= MOST_BREAKS:
        return NO_BREAK
    bins = BinnedContinuum(continuum)
    candidates = [_best_step(bins, residual, scatter, sigma) for sigma in TRIAL_SIGMAS]
    return max(candidates, key=lambda one: one.score)


def _best_step(
    bins: BinnedContinuum, residual: Floats, scatter: Floats, sigma: float
) -> BreakCandidate:
    """The best of those whose sigma is this number of bins."""

    def with_step(sums: Floats) -> Floats:
        """A step is one beyond its place, so its product with anything is a sum over that side."""
        beyond = np.cumsum(sums[..., ::-1], axis=-1)[..., ::-1]
        return ndimage.gaussian_filter1d(beyond, sigma, mode="nearest")

    spline, pull = bins.continuum.spline, with_step(bins.summed(residual))
    # The square of a smooth step is less than the step, by sigma / sqrt(pi) in all.
    lost = ndimage.gaussian_filter1d(bins.weight, sigma) * sigma / math.sqrt(math.pi)
    followed = np.sum(with_step(bins.functions) ** 2, axis=0)
    information = with_step(bins.weight) - lost - followed
    # The sums are approximate, so their difference gets a floor of a tenth of one bin's weight.
    information = np.maximum(information, 0.1 * bins.weight + 1e-9 * bins.weight.sum())
    scores = np.abs(pull) / np.sqrt(information * scatter[bins.starts])

    # The level must be seen on both sides.
    margin = math.ceil(3 * sigma)
    scores[:margin] = scores[-margin:] = 0
    places = (spline.coordinate[bins.starts - 1] + spline.coordinate[bins.starts]) / 2
    for one in bins.continuum.breaks:
        scores[np.abs(places - one.place) < LEAST_APART] = 0
    at = scores.argmax()
    guess = Break(
        place=places[at],
        sigma=sigma * bins.size / spline.pixels_per_interval,
        height=pull[at] / information[at],
    )
    return BreakCandidate(float(scores[at]), guess)


def fit_with_breaks(
    continuum: FittedContinuum, flux: Floats, precision: Floats, thresholds: Floats
) -> None:
    """Fit the continuum, move its breaks to their places, and drop those not significant.

    ``thresholds`` has the significance that a break needs at each pixel.
    """
    continuum.fit(flux, precision)
    steps = 0
    while continuum.breaks:
        numbers = range(len(continuum.breaks))
        breaks = [_improved(continuum, number) for number in numbers]
        needed = np.interp([one.place for one in breaks], continuum.spline.coordinate, thresholds)
        strengths = np.array([_significance(continuum, number) for number in numbers]) / needed
        for one, other in permutations(numbers, 2):
            is_close = abs(breaks[one].place - breaks[other].place) < LEAST_APART
            if is_close and strengths[one] <= strengths[other]:
                strengths[one] = 0
        steps += 1
        is_in_place = steps > MAX_STEPS or all(map(_is_settled, continuum.breaks, breaks))
        if strengths.min() < (1 if is_in_place else HOPELESS):
            del breaks[strengths.argmin()]
        elif is_in_place:
            return
        continuum.set_breaks(breaks)
        continuum.fit(flux, precision)


def _improved(continuum: FittedContinuum, number: int) -> Break:
    """A break after a Gauss-Newton step."""
    one, spline = continuum.breaks[number], continuum.spline
    weights = continuum.weights[spline.size + FUNCTIONS_PER_BREAK * number :]
    sigma = one.sigma * np.exp(np.clip(weights[WIDEN], -LARGEST_WIDENING, LARGEST_WIDENING))
    return Break(
        place=one.place + one.sigma * np.clip(weights[SHIFT], -LARGEST_SHIFT, LARGEST_SHIFT),
        sigma=np.clip(sigma, SHARPEST / spline.pixels_per_interval, WIDEST),
        height=one.height * weights[HEIGHT],
    )


def _significance(continuum: FittedContinuum, number: int) -> float:
    """A break's height over its error."""
    at = continuum.spline.size + FUNCTIONS_PER_BREAK * number + HEIGHT
    return float(abs(continuum.weights[at]) / np.sqrt(continuum.covariance[at, at]))


def _is_settled(before: Break, after: Break) -> bool:
    change = max(abs(after.place - before.place), abs(after.sigma - before.sigma))
    return change < SETTLED * before.sigma
