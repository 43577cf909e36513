"""The likelihood of a template at a redshift, and its maximum near a first guess.

It is that of the wavelet coefficients of what the template leaves. They follow Student's law, with
a scale for each level that is fitted but is no less than the noise. So a smooth continuum, a
template's misfit and lines that it lacks all count as noise, and without a template the same
likelihood says how probable the spectrum is as no match at all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...numerics.arrays import Floats
from ..noise.model import FREQUENCIES
from .library import Grid
from .order import Order

# Student's degrees of freedom. With fewer, Gaussian noise would hide weak matches; with more, the
# residual of a sky line would pass for an emission line.
FREEDOM = 8.0
# Structure is left to the continuum if a level has fewer coefficients than this.
COARSEST = 8
# The most steps towards the maximum.
STEPS = 8


class Peak(NamedTuple):
    """A template's best ``shift``, ln(1 + z), with its error, and its gain in log likelihood.

    ``weights`` are those of its rows.
    """

    template: int
    shift: float
    error: float
    gain: float
    weights: Floats


class Likelihood:
    """For the orders of one object."""

    def __init__(self, orders: Sequence[Order], grid: Grid) -> None:
        self._orders, self._grid = orders, grid
        self._slopes = [1 / np.gradient(order.axis).clip(grid.step / 4) for order in orders]
        transforms = [_wavelets(order.pulls[None]) for order in orders]
        self._data = np.concatenate([level[0] for levels in transforms for level in levels])
        self._level, floors, known = [], [], []
        for order, levels in zip(orders, transforms, strict=True):
            power = order.noise.power(FREQUENCIES)
            for j, level in enumerate(levels):
                self._level.append(np.full(level.size, j))
                octave = power[FREQUENCIES >> j + 1 : max(FREQUENCIES >> j, 1)]
                floors.append(np.full(level.size, octave.mean()))
                known.append(np.full(level.size, order.good.mean()))
        self._level = np.concatenate(self._level)
        self._noise, self._known = np.concatenate(floors), np.concatenate(known)
        self._data /= np.sqrt(self._noise)
        self._counts = np.bincount(self._level, self._known)
        self._none, self._first_weights = self._judged(self._data, np.ones(self._data.size), 6)

    def _judged(self, left: Floats, weights: Floats, rounds: int) -> tuple[float, Floats]:
        """The log likelihood of some residuals, and the weight of each in a least-squares step."""
        square = left**2
        scales = (np.bincount(self._level, square * weights) / self._counts).clip(1)
        for _ in range(rounds):
            ratio = square / scales[self._level]
            share = (FREEDOM + 1) / (FREEDOM + ratio)
            # The scale that suits Gaussian noise of unit variance is 0.84, and none is lower.
            scales = np.bincount(self._level, square * share) / np.bincount(
                self._level, share * self._known
            )
            scales = scales.clip(0.84)
        ratio = square / scales[self._level]
        total = -(FREEDOM + 1) * np.log1p(ratio / FREEDOM).sum() - self._counts @ np.log(scales)
        return total / 2, (FREEDOM + 1) / (FREEDOM + ratio) / scales[self._level]

    def _design(self, template: int, shift: float, blur: float, weights: Floats) -> Floats:
        """The coefficients of each row, and of their sum's first and second derivative."""
        parts = []
        for order, per_log in zip(self._orders, self._slopes, strict=True):
            rows = self._grid.at(self._grid.lines[template], order.axis - shift)
            size, per_pixel = (
                fft.next_fast_len(order.axis.size, real=True),
                np.median(per_log[::16]),
            )
            omega = np.arange(size, dtype="f4") * np.float32(np.pi / size * blur * per_pixel)
            cosines = fft.dct(rows, n=size) * np.exp(-np.minimum(omega**2 / 2, 20))
            rows = fft.idct(cosines)[:, : order.axis.size]
            slope = np.gradient(weights @ rows) * per_log
            terms = np.vstack([rows, slope, np.gradient(slope) * per_log])
            parts += _wavelets(terms * order.envelope)
        return np.hstack(parts) / np.sqrt(self._noise)

    def maximised(self, template: int, shift: float, blur: float, limits: Floats) -> Peak:
        """By Gauss-Newton steps in the shift and the square of the blur, with reweighting."""
        rank, weights = len(self._grid.lines[template]), self._first_weights
        amplitudes, shift = np.ones(rank), float(np.clip(shift, *limits))
        best = Peak(template, shift, np.inf, 0.0, amplitudes)
        if rank > 1:
            amplitudes = _solved(
                self._design(template, shift, blur, amplitudes)[:rank], self._data, weights
            )[0]
        for _ in range(STEPS):
            design = self._design(template, shift, blur, amplitudes)
            fitted, _ = _solved(design[:rank], self._data, weights)
            size = fitted @ amplitudes / (amplitudes @ amplitudes + 1e-300)
            if size <= 0:
                break
            design[rank:] *= size
            amplitudes, left = fitted, self._data - fitted @ design[:rank]
            likelihood, weights = self._judged(left, weights * self._scale_of(weights), 2)
            change, covariance = _solved(design, left, weights)
            # The sandwich estimate grows with the misfit where the shift is measured.
            influence = covariance[rank] @ design * weights * left
            error = np.sqrt(max(covariance[rank, rank], influence @ influence))
            if (gain := likelihood - self._none) > best.gain:
                best = Peak(template, shift, error, gain, amplitudes)
            reach = 3 * (self._grid.step + blur + error)
            moved = float(np.clip(shift - np.clip(change[rank], -reach, reach), *limits))
            square = np.clip(
                blur**2 + 2 * change[-1], blur**2 / 9, (2 * blur + self._grid.step) ** 2
            )
            settled = (square - blur**2) ** 2 < 4 * covariance[-1, -1]
            if settled and abs(moved - shift) < error / 2:
                return best._replace(shift=moved) if best.shift == shift else best
            shift, blur = moved, np.sqrt(square)
        return best

    def _scale_of(self, weights: Floats) -> Floats:
        """What turns least-squares weights into shares of about one."""
        return (np.bincount(self._level) / np.bincount(self._level, weights))[self._level]


def _solved(design: Floats, wanted: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A weighted least-squares solution and its covariance."""
    weighted = design * weights
    gram = weighted @ design.T
    covariance = np.linalg.inv(gram + np.diag(1e-9 * np.diag(gram) + 1e-100))
    return covariance @ (weighted @ wanted), covariance


def _wavelets(rows: Floats) -> list[Floats]:
    """The levels of an orthogonal transform, finest first."""
    import pywt

    levels = []
    while rows.shape[1] >= 2 * COARSEST:
        rows, detail = pywt.dwt(rows, "sym4", "periodization")
        levels.append(detail)
    return levels
