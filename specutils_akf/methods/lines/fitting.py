"""Fit the profiles of lines to flux less its continuum, by weighted least squares."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...numerics.arrays import Floats
from .profiles import AREA, GAMMA, KIND, SIGMA, derivatives, free

# No line's sigma is less than this, in pixels. Narrower ones could hide between two.
NARROWEST = 0.5
# A Jacobian of more elements than this is held as a sparse matrix.
DENSE = 300_000
# A fit has converged once no line's step lowers chi-squared by this much.
CONVERGED = 0.05


class Fitter(NamedTuple):
    """For pixels at ``x`` with the ``weight`` one over sigma; no line is over ``widest``."""

    x: Floats
    weight: Floats
    widest: float

    def jacobian(self, lines: Floats) -> tuple[Any, Floats]:
        """The weighted derivatives, with four rows for each line; and the sum of the lines."""
        pixels, owner, rows = derivatives(self.x, lines)
        total = np.bincount(pixels, rows[0] * lines[owner, AREA], self.x.size)
        rows *= self.weight[pixels] * free(lines).T[:, owner]
        places, shape = 4 * owner + np.arange(4)[:, None], (4 * len(lines), self.x.size)
        if shape[0] * shape[1] > DENSE:
            return sparse.csr_array(
                (rows.ravel(), (places.ravel(), np.tile(pixels, 4))), shape
            ), total
        matrix = np.zeros(shape)
        matrix[places, pixels] = rows
        return matrix, total

    def fit(self, flux: Floats, lines: Floats, steps: int) -> tuple[Floats, float]:
        """The lines after Gauss-Newton steps, each with its own damping; and their chi-squared."""
        best, damping, before = (
            (lines, np.inf),
            np.full(len(lines), 1e-3),
            np.zeros((len(lines), 4)),
        )
        for steps_left in reversed(range(steps + 1)):
            jacobian, total = self.jacobian(lines)
            pulls = (flux - total) * self.weight
            if (misfit := float(pulls @ pulls)) < best[1]:
                best = lines, misfit
            if not (steps_left and len(lines)):
                break
            gradient, curvature = (jacobian @ pulls).reshape(-1, 4), gram(jacobian)
            low, high = self._bounds(lines)
            held = ((lines[:, :4] <= low) & (gradient < 0)) | (
                (lines[:, :4] >= high) & (gradient > 0)
            )
            used = np.flatnonzero(free(lines) & ~held)
            size = np.sqrt(np.diag(curvature)[used]) + 1e-100
            scaled = curvature[np.ix_(used, used)] / np.outer(size, size)
            scaled[np.diag_indices(used.size)] += damping[used // 4] + 1e-9
            move, step = np.zeros((2, *gradient.shape))
            move.flat[used] = np.linalg.solve(scaled, gradient.flat[used] / size)
            step.flat[used] = move.flat[used] / size
            if np.abs(step * gradient).sum(axis=1).max() < CONVERGED:
                break
            # A line that turns back is damped more, and none goes beyond where its slopes hold.
            turned = np.sum(move * before, axis=1) < 0
            damping, before = np.where(turned, 4 * damping + 0.01, damping / 3), move
            width = lines[:, SIGMA] + lines[:, GAMMA]
            reach = np.c_[np.abs(lines[:, AREA]) * 0.8 + 1e-100, np.outer(width, [0.7, 0.45, 0.45])]
            linear = free(lines).sum(axis=1) == 1
            step /= np.where(linear, 1, np.abs(step / reach).max(axis=1).clip(1))[:, None]
            lines = np.c_[np.clip(lines[:, :4] + step, low, high), lines[:, KIND]]
        return best

    def _bounds(self, lines: Floats) -> tuple[Floats, Floats]:
        low, high = np.zeros((2, len(lines), 4))
        low[:] = -np.inf, self.x[0], NARROWEST, 0
        high[:] = np.inf, self.x[-1], self.widest, self.widest
        return low, high

    def covariance(
        self, lines: Floats, continuum: Floats, factors: Floats
    ) -> tuple[Floats, Floats]:
        """Each line's four by four, and its area's variance at fixed shapes.

        Both allow for the other lines, and for the error of the continuum, which is the sum of
        the columns of ``continuum`` with weights of unit variance. ``factors`` has what multiplies
        the variance that white noise would give each parameter.
        """
        jacobian = self.jacobian(lines)[0]
        curvature, coupling = gram(jacobian), jacobian @ (continuum * self.weight[:, None])
        # A shape that the data leave open is taken as known to within its own width.
        width = lines[:, SIGMA] + lines[:, GAMMA]
        prior = np.c_[np.full(len(lines), 1e-100), np.outer(width**-2, [0.25] * 3)].ravel()
        prior += 1e-9 * np.diag(curvature)
        found = []
        for used in (np.flatnonzero(free(lines)), np.arange(0, prior.size, 4)):
            inverse = _inverse(curvature[np.ix_(used, used)] + np.diag(prior[used]))
            moved, whole = inverse @ coupling[used], np.zeros(curvature.shape)
            size = np.sqrt(factors.flat[used])
            whole[np.ix_(used, used)] = inverse * np.outer(size, size) + moved @ moved.T
            found.append(np.einsum("iaib->iab", whole.reshape(len(lines), 4, len(lines), 4)))
        return found[0], found[1][:, AREA, AREA]


def gram(jacobian: Any) -> Floats:
    """The products of its rows, as a dense matrix."""
    products = jacobian @ jacobian.T
    return products.toarray() if sparse.issparse(products) else products


def _inverse(matrix: Floats) -> Floats:
    size = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    return linalg.inv(matrix * size, check_finite=False) * size if matrix.size else matrix
