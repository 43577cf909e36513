"""The continuum: a penalised spline (Eilers & Marx 1996) through the pixels that are free of lines."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg, ndimage

from ...numerics.arrays import Floats

# The spline has so many intervals, of at least so many pixels. What is much narrower is a line.
INTERVALS, SHORTEST = 24, 80
# It is smoothed by a penalty on the differences of this order, with the likeliest of these weights.
ORDER = 3
PENALTIES = np.geomspace(1e-5, 1e7, 37)
# A pixel counts half if the denoised spectrum there is so many of its errors off the continuum.
OFF = 2.5
# The first estimate is made in so many rounds, in each of which that limit narrows towards this.
ROUNDS = 10


class Continuum(NamedTuple):
    """Its ``level``, whose error is the sum of the columns of ``modes`` with random unit weights."""

    level: Floats
    modes: Floats


class Spline:
    """For pixels at ``x``, which rises."""

    def __init__(self, x: Floats) -> None:
        count = int(np.clip(x.size // SHORTEST, 1, INTERVALS))
        self.spacing = (x[-1] - x[0]) / count
        knots = x[0] + self.spacing * np.arange(-3, count + 4)
        inside = x.clip(knots[3], knots[-4])
        self._basis = interpolate.BSpline.design_matrix(inside, knots, 3).toarray()
        differences = np.diff(np.eye(count + 3), ORDER if count > 1 else 2, axis=0)
        self._penalty, self._rank = differences.T @ differences, len(differences)

    def fit(self, flux: Floats, precision: Floats) -> Continuum:
        """The posterior, with the penalty that has the greatest marginal likelihood."""
        weighted = self._basis.T * precision
        gram, centre = weighted @ self._basis, flux @ precision / precision.sum()
        unit = np.trace(gram) / len(gram)
        both = gram + unit * (self._penalty + 1e-9 * np.eye(len(gram)))
        rough, vectors = linalg.eigh(unit * self._penalty, both, check_finite=False)
        matches = vectors.T @ (weighted @ (flux - centre))
        totals = 1 - rough.clip(0, 1) + np.outer(PENALTIES, rough.clip(0, 1) * (rough > 1e-12))
        evidence = np.sum(matches**2 / totals - np.log(totals), axis=1) + self._rank * np.log(
            PENALTIES
        )
        total, modes = totals[evidence.argmax()], self._basis @ vectors
        return Continuum(centre + modes @ (matches / total), modes / np.sqrt(total))

    def first_estimate(
        self, clean: Floats, error: Floats, precision: Floats
    ) -> tuple[Floats, Floats]:
        """A continuum through the level at which a denoised spectrum dwells, and the lines' side.

        That side is from -1, where the features nearby are all in absorption, to 1.
        """
        size, side = min(int(4 * self.spacing), clean.size), np.zeros(clean.size)
        level = np.interp(np.arange(clean.size), *_block_medians(clean, int(self.spacing)))
        for rounds_left in reversed(range(ROUNDS)):
            off = clean - level
            spread = np.interp(np.arange(off.size), *_block_medians(np.abs(off), size))
            if rounds_left >= ROUNDS // 2:
                pulls = np.clip(off / (3 * spread + 3 * error), -2, 2)
                pulls -= ndimage.uniform_filter1d(pulls, size)
                third, second = (
                    ndimage.uniform_filter1d(x, size)
                    for x in (pulls * pulls * pulls, pulls * pulls)
                )
                side = np.clip(LOPSIDED * third / (second + 0.05) ** 1.5, -1, 1)
            scale = np.hypot(error, spread * rounds_left / ROUNDS)
            level = self.fit(clean, precision * line_free(off, scale, side, spread)).level
        return level, side


LOPSIDED = 2.0


def line_free(off: Floats, error: Floats, side: Floats, spread: Floats) -> Floats:
    """The weight of each pixel in the continuum, from how far ``off`` it the denoised flux is.

    Away from the ``side`` of the lines the limit is wider, by their ``spread``.
    """
    limit = OFF * (error + 3 * spread * np.maximum(-np.sign(off) * side, 0))
    square = np.minimum((off / limit) ** 2, 1e4)
    return 1 / (1 + square * square)


def _block_medians(values: Floats, size: int) -> tuple[Floats, Floats]:
    """The middles and the medians of blocks that overlap by half."""
    starts = np.linspace(0, values.size - size, 2 * values.size // size - 1).astype(int)
    some = values[starts[:, None] + np.arange(0, size, size // 64 + 1)]
    return starts + (size - 1) / 2, np.sort(some)[:, some.shape[1] // 2]
