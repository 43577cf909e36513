"""Search the residuals of a model for a break in its continuum, and fit the breaks that it has."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from .binned import BinnedContinuum
from .continuum import FittedContinuum
from .spline import Break

# Steps are tried at the start of each bin, with these sigmas in bins.
TRIAL_SIGMAS = (0.3, 1.2, 3.0)
# Each break adds functions to every fit of lines, so their number is limited.
MOST_BREAKS = 6
# A new break is this many Gauss-Newton steps from its best place and width, at most.
MAX_STEPS = 8
# A break is in place once a step moves it, and changes its sigma, by less than this share of that.
SETTLED = 0.1


class BreakCandidate(NamedTuple):
    """A first guess at a break, and its significance."""

    score: float
    guess: Break | None


def best_break(continuum: FittedContinuum, residual: Floats, scatter: Floats) -> BreakCandidate:
    """The step that lowers chi-squared most, when the rest of the continuum is fitted again.

    ``scatter`` is the variance of wide features' scores, beyond what the continuum's weights hold.
    """
    if len(continuum.breaks) >= MOST_BREAKS:
        return BreakCandidate(0.0, None)
    spline, bins = continuum.spline, BinnedContinuum(continuum)
    size, starts, weight = bins.size, bins.starts, bins.weight
    # A step is one beyond its place, so its product with anything is a sum over that side.
    sums = np.vstack([weight, bins.summed(residual), bins.functions])
    beyond = np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]

    best = BreakCandidate(0.0, None)
    for sigma in TRIAL_SIGMAS:
        smooth = ndimage.gaussian_filter1d(beyond, sigma, mode="nearest") if sigma > 1 else beyond
        with_itself, with_residual, with_continuum = smooth[0], smooth[1], smooth[2:]
        if sigma > 1:  # the square of a smooth step is less than the step
            with_itself = with_itself - ndimage.gaussian_filter1d(weight, sigma) * (
                sigma / math.sqrt(math.pi)
            )
        followed = bins.followed(with_continuum)
        information = np.maximum(with_itself - followed, 0.1 * weight + 1e-9 * weight.sum())
        scores = np.abs(with_residual) / np.sqrt(information * scatter[starts])
        # The level must be seen on both sides, or the step could be a line at the end.
        margin = math.ceil(2 + 2 * sigma)
        scores[:margin] = scores[-margin:] = 0
        at = int(scores.argmax())
        if scores[at] > best.score:
            guess = Break(
                place=spline.coordinate[starts[at] - 1 : starts[at] + 1].mean(),
                sigma=sigma * size / spline.pixels_per_interval,
                height=with_residual[at] / information[at],
            )
            best = BreakCandidate(float(scores[at]), guess)
    return best


def fit_with_breaks(
    continuum: FittedContinuum, flux: Floats, precision: Floats, threshold: float
) -> None:
    """Fit the continuum, move its breaks to their places, and drop those not significant."""
    continuum.fit(flux, precision)
    for _ in range(MAX_STEPS):
        improved = continuum.improved_breaks()
        breaks = [one for one, _ in improved]
        if all(map(_is_settled, continuum.breaks, breaks)):
            significances = [significance for _, significance in improved]
            if min(significances, default=np.inf) >= threshold:
                return
            del breaks[int(np.argmin(significances))]
        continuum.set_breaks(breaks)
        continuum.fit(flux, precision)


def _is_settled(before: Break, after: Break) -> bool:
    change = max(abs(after.place - before.place), abs(after.sigma - before.sigma))
    return change < SETTLED * before.sigma
