"""The continuum: a penalised spline (Eilers & Marx 1996) with breaks, or the user's own.

Both kinds have the same methods. Each is a weighted sum of functions, with a covariance of the
weights, so that a fit of lines can move it as far as the rest of the spectrum allows.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Floats
from .spline import FUNCTIONS_PER_BREAK, Break, Columns, Spline

# The weights of the penalty among which the likeliest is chosen, over that of the data. The first
# leaves the spline free, and the last makes it a parabola.
PENALTIES = np.geomspace(1e-5, 1e9, 141)
# The prior precision of the weights of a break's functions. Its height is free, and the rest may
# change by about their own size.
BREAK_PRECISION = (0.01, 1.0, 1.0, 1.0, 4.0)
# Pixels that hold less than this fraction of the information on a function cannot move it.
LEAST_SHARE = 1e-3
# Sums over a segment are made in parts of this many pixels, to keep the memory linear.
PART = 1024


class Freedom(NamedTuple):
    """How the continuum may move in some pixels: by ``weights @ basis``.

    For that, the penalty and the other pixels add to chi-squared the sum of the squares of
    ``prior_data - weights @ prior_slopes``.
    """

    basis: Floats
    prior_data: Floats
    prior_slopes: Floats


def fixed(pixels: int) -> Freedom:
    """No freedom, in this number of pixels."""
    return Freedom(np.zeros((0, pixels)), np.zeros(0), np.zeros((0, 0)))


class FittedContinuum:
    """A smooth curve through the flux less its lines.

    ``weights`` and their ``covariance`` belong to the functions of `Spline.columns`. They were
    fitted with the ``precision`` of each pixel, which is one over its variance, and with the
    likeliest penalty on roughness that is not under ``least_penalty``.
    """

    def __init__(self, spline: Spline) -> None:
        self.spline = spline
        self.precision = np.zeros(spline.coordinate.size)
        self.least_penalty = 0.0
        self.set_breaks([])

    def set_breaks(self, breaks: list[Break]) -> None:
        """Have these breaks. The continuum must then be fitted again."""
        self.breaks, size = breaks, self.precision.size
        count = self.spline.size + FUNCTIONS_PER_BREAK * len(breaks)
        self.weights, self.covariance = np.zeros(count), np.eye(count)
        parts = (slice(start, min(start + PART, size)) for start in range(0, size, PART))
        self.parts = [(pixels, self.spline.columns(pixels, breaks)) for pixels in parts]

    def columns(self, pixels: slice) -> Columns:
        """The functions in some pixels."""
        part, (numbers, values) = self.parts[pixels.start // PART]
        if pixels.stop <= part.stop:
            values = values[:, pixels.start - part.start : pixels.stop - part.start]
            is_used = values.any(axis=1)
            return Columns(numbers[is_used], values[is_used])
        return self.spline.columns(pixels, self.breaks)

    def level_in(self, pixels: slice, columns: Columns) -> Floats:
        """The continuum in some pixels, which have these `columns`."""
        return self.weights[columns.numbers] @ columns.values

    def fit(self, flux: Floats, precision: Floats) -> float:
        """Fit the weights, with the penalty that has the greatest marginal likelihood.

        Returns
        -------
        -2 ln of that likelihood, plus a constant that depends on the precision and the breaks.
        """
        self.precision, count = precision, self.weights.size
        # Rounding errors stay small if most of the flux is subtracted first.
        trend = self.spline.trend
        mean = (flux * trend) @ precision / (trend**2 @ precision)
        rest = flux - mean * trend
        curvature, pull = np.zeros((count, count)), np.zeros(count)
        for pixels, (numbers, values) in self.parts:
            weighted = values * precision[pixels]
            curvature[numbers[:, None], numbers] += weighted @ values.T
            pull[numbers] += weighted @ rest[pixels]
        splines = self.spline.size
        typical = np.trace(curvature[:splines, :splines]) / splines
        # The small first term keeps the weights defined where a hole leaves no data.
        prior = np.append(np.full(splines, 1e-7 * typical), BREAK_PRECISION * len(self.breaks))
        prior += 1e-12 * curvature.diagonal()  # or rounding could outweigh that of a huge break
        differences = np.diff(np.eye(splines, count), 3 if splines > 4 else 2, axis=0)
        penalty = typical * differences.T @ differences

        # On these eigenvectors both matrices are diagonal, so each trial weight costs only a sum.
        roughness, vectors = linalg.eigh(penalty, curvature + np.diag(prior) + penalty)
        roughness = roughness.clip(0, 1)
        roughness[: count - len(differences)] = 0
        diagonals = 1 - roughness + np.outer(PENALTIES, roughness)
        pull = pull @ vectors
        evidence = np.sum(pull**2 / diagonals - np.log(diagonals), axis=1)
        evidence += len(differences) * np.log(PENALTIES)
        evidence[: PENALTIES.searchsorted(self.least_penalty)] = -np.inf
        # Take the least penalty within one sigma of the best. Too stiff a spline has errors that
        # are too small.
        diagonal = diagonals[np.argmax(evidence >= evidence.max() - 1)]
        self.weights = vectors @ (pull / diagonal)
        self.weights[:splines] += mean
        self.covariance = vectors / diagonal @ vectors.T
        return float(precision @ rest**2 - evidence.max())

    def sum_of_breaks(self) -> Floats:
        """The part of the continuum that its breaks make, in all pixels."""
        of_breaks = self.weights * (np.arange(self.weights.size) >= self.spline.size)
        return np.concatenate([of_breaks[numbers] @ values for _, (numbers, values) in self.parts])

    def freedom(self, pixels: slice, columns: Columns, residual: Floats) -> Freedom:
        """How it may move in some pixels, with what their own ``residual`` told it taken out."""
        root = root_of(self.covariance[columns.numbers[:, None], columns.numbers])
        # The weights of these functions are independent, and each has a precision of one. Of that,
        # these pixels gave their own share, and the other pixels and the penalty gave the rest.
        basis, precision = root.T @ columns.values, self.precision[pixels]
        own_share, vectors = np.linalg.eigh(basis * precision @ basis.T)
        can_move = own_share > LEAST_SHARE
        basis = vectors[:, can_move].T @ basis
        prior = np.sqrt(np.maximum(1 - own_share[can_move], 1e-6))
        # The fit is at its best, so the pull of the rest is the opposite of that of these pixels.
        pull = basis @ (precision * residual)
        return Freedom(basis=basis, prior_data=-pull / prior, prior_slopes=np.diag(prior))

    def follow(self, pixels: slice, change: Floats) -> None:
        """Stay the best fit, after a ``change`` in the flux of some pixels."""
        weighted = self.precision[pixels] * change
        for part, (numbers, values) in self.parts[
            pixels.start // PART : (pixels.stop - 1) // PART + 1
        ]:
            start, stop = max(part.start, pixels.start), min(part.stop, pixels.stop)
            functions = values[:, start - part.start : stop - part.start]
            pull = functions @ weighted[start - pixels.start : stop - pixels.start]
            self.weights += pull @ self.covariance[numbers]


class GivenContinuum:
    """A ``level`` that is not fitted. Its ``error`` is taken as the same draw in all pixels."""

    def __init__(self, level: Floats, error: Floats) -> None:
        self._level, self._error = level, error
        self.least_penalty = 0.0
        self.precision, self.covariance = np.zeros(level.size), np.ones((1, 1))
        everything = slice(0, level.size)
        self.parts = [(everything, self.columns(everything))]

    def columns(self, pixels: slice) -> Columns:
        """The one function by which it may be wrong."""
        return Columns(numbers=np.zeros(1, int), values=self._error[None, pixels])

    def level_in(self, pixels: slice, columns: Columns) -> Floats:
        """The continuum in some pixels."""
        return self._level[pixels]

    def freedom(self, pixels: slice, columns: Columns, residual: Floats) -> Freedom:
        """It may not move."""
        return fixed(residual.size)

    def follow(self, pixels: slice, change: Floats) -> None:
        """It stays as it is."""


Continuum = FittedContinuum | GivenContinuum


def root_of(covariance: Floats) -> Floats:
    """Its Cholesky factor, which exists even if rounding has made it singular."""
    return np.linalg.cholesky(covariance + np.diag(1e-9 * covariance.diagonal()))


def level_of(continuum: Continuum) -> Floats:
    """The continuum in all pixels."""
    return np.concatenate([continuum.level_in(*part) for part in continuum.parts])


def variance_of(continuum: Continuum, covariance: Floats) -> Floats:
    """Its variance in all pixels, for this covariance of its weights."""
    variances = [
        np.sum(covariance[numbers[:, None], numbers] @ values * values, axis=0)
        for _, (numbers, values) in continuum.parts
    ]
    return np.concatenate(variances).clip(0)
