"""The likelihood of a template at a redshift, and its maximum near a first guess.

It is that of the wavelet coefficients of what the template leaves. They are Gaussian with Cauchy's
tails, and have a scale for each level that is fitted but is no less than the noise. So a smooth
continuum, a template's misfit and lines that it lacks all count as noise, and without a template
the same likelihood says how probable the spectrum is as no match at all.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ..noise.model import FREQUENCIES
from .library import Grid
from .order import Order

# The share of the coefficients that follow Cauchy's law, at twice the scale: those of the residuals
# of sky lines, and of lines that the template lacks.
OUTLIERS = 0.05
# A level's scale has a prior that falls as this power of it, so that fitting to within the noise
# counts for something even where there are few coefficients.
PARSIMONY = 8.0
# Structure is left to the continuum if a level has fewer coefficients than this.
COARSEST = 8
# The most steps towards the maximum.
STEPS = 8
# A template's coefficient is strong if it has this many times their mean power.
STRONG = 10.0
# The misfit is taken as independent between so many parts of an order.
REGIONS = 16
# A line reaches so many FWHM each way.
REACH = 2.0


class Peak(NamedTuple):
    """A template's best ``shift``, ln(1 + z), with its error, and its gain in log likelihood.

    ``weights`` are those of its rows, and ``blur`` is the sigma of its broadening.
    """

    template: int
    shift: float
    error: float
    gain: float
    weights: Floats
    blur: float


class Likelihood:
    """For the orders of one object, whose ``structure`` is the gain from explaining all."""

    def __init__(self, orders: Sequence[Order], grid: Grid) -> None:
        self._orders, self._grid = orders, grid
        self._slopes = [1 / np.gradient(order.axis).clip(grid.step / 4) for order in orders]
        self._usual = [np.median(slopes[::16]) for slopes in self._slopes]
        transforms = [_wavelets(order.in_sigmas(order.excess[None])) for order in orders]
        self._data = np.concatenate([level[0] for levels in transforms for level in levels])
        columns, first = [], 0
        for order, levels in zip(orders, transforms, strict=True):
            power, known = order.noise.power(FREQUENCIES), np.mean(order.weight > 0)
            for j, level in enumerate(levels):
                noise = power[FREQUENCIES >> j + 1 : max(FREQUENCIES >> j, 1)].mean()
                region = first + np.arange(level.size) * REGIONS // level.size
                columns.append(np.broadcast_arrays(j, region, noise, known))
            first += REGIONS
        self._level, self._region, self._noise, known = map(
            np.concatenate, zip(*columns, strict=True)
        )
        self._data /= np.sqrt(self._noise)
        self._counts = np.bincount(self._level, known) + PARSIMONY
        variances = (np.bincount(self._level, np.sqrt(np.abs(self._data))) / self._counts) ** 4
        self._none, self._first_weights, self._scales = self._judged(
            self._data, variances.clip(1), 20
        )
        self.structure = float(self._counts @ np.log(self._scales) / 2)

    def _judged(self, left: Floats, scales: Floats, rounds: int) -> tuple[float, Floats, Floats]:
        """The log likelihood of some residuals, their least-squares weights, and their variances.

        Those of the levels are found in so many rounds of reweighting from these.
        """
        square = np.float32(left**2)
        for rounds_left in reversed(range(rounds + 1)):
            ratio = square / np.float32(scales)[self._level]
            normal = np.exp(-np.minimum(ratio / 2, 50))
            tail = np.float32(OUTLIERS * (8 / np.pi) ** 0.5) / (4 + ratio)
            share = (normal + 2 * tail / (4 + ratio)) / (normal + tail)
            if rounds_left:
                scales = (np.bincount(self._level, square * share) / self._counts).clip(1)
        total = np.log(normal + tail).sum(dtype=float) - self._counts @ np.log(scales) / 2
        return total, share / scales[self._level], scales

    def _placed(self, template: int, shift: float, blur: float) -> Iterator[Floats]:
        """The template's rows on each order's pixels."""
        for order, usual in zip(self._orders, self._usual, strict=True):
            rows = self._grid.at(self._grid.lines[template], order.axis - shift)
            size = fft.next_fast_len(order.axis.size, real=True)
            omega = np.arange(size, dtype="f4") * np.float32(np.pi / size * blur * usual)
            cosines = fft.dct(rows, n=size) * np.exp(-np.minimum(omega**2 / 2, 20))
            yield fft.idct(cosines)[:, : order.axis.size]

    def _coefficients(self, lines: Iterable[Floats]) -> Floats:
        """Of some rows of lines on each order."""
        parts = []
        for order, rows in zip(self._orders, lines, strict=True):
            parts += _wavelets(order.in_sigmas(rows * order.scale))
        return np.hstack(parts) / np.sqrt(self._noise)

    def _design(self, template: int, shift: float, blur: float, weights: Floats) -> Floats:
        """The coefficients of each row, and of their sum's first and second derivative."""
        terms = []
        for rows, per_log in zip(self._placed(template, shift, blur), self._slopes, strict=True):
            slope = np.gradient(weights @ rows) * per_log
            terms.append(np.vstack([rows, slope, np.gradient(slope) * per_log]))
        return self._coefficients(terms)

    def gain_of_strongest_line(self, peak: Peak) -> float:
        """What is left of a peak's gain if the template has only its most significant line."""
        placed = self._placed(peak.template, peak.shift, peak.blur)
        models = [(o, peak.weights @ rows) for o, rows in zip(self._orders, placed, strict=True)]
        axis, lines, pulls = np.hstack([[o.axis, x, x * o.scale * o.weight] for o, x in models])
        top = np.abs(pulls).argmax()
        runs = ndimage.label(lines / lines[top] > 0.5)[0]
        core = axis[runs == runs[top]]
        centre, reach = (core.min() + core.max()) / 2, REACH * (np.ptp(core) + self._grid.step)
        alone = self._coefficients(
            x[None] * np.exp(-np.minimum(((o.axis - centre) / reach) ** 4, 50)) for o, x in models
        )
        return self._judged(self._data - alone[0], self._scales, 4)[0] - self._none

    def maximised(
        self, template: int, shift: float, blur: float, limits: Floats, *, trusting: bool = True
    ) -> Peak:
        """By Gauss-Newton steps in the shift and the square of the blur, with reweighting.

        If ``trusting``, the template's own strong lines are never outliers. That takes far fewer
        steps, but fails where their ratios are far off.
        """
        rank, scales = len(self._grid.lines[template]), self._scales
        weights = self._first_weights
        amplitudes, shift = np.ones(rank), float(np.clip(shift, *limits))
        best = Peak(template, shift, np.inf, 0.0, amplitudes, blur)
        if rank > 1:
            amplitudes = _solved(
                self._design(template, shift, blur, amplitudes)[:rank], self._data, weights
            )[0]
        for _ in range(STEPS):
            design = self._design(template, shift, blur, amplitudes)
            power = 1 / (np.mean(design**2, axis=1) + 1e-300) @ design**2
            trusted = trusting * np.minimum(power / (STRONG * len(design)), 1) ** 2
            fitted, _ = _solved(
                design[:rank], self._data, np.maximum(weights, trusted / scales[self._level])
            )
            size = fitted @ amplitudes / (amplitudes @ amplitudes + 1e-300)
            if size <= 0:
                break
            design[rank:] *= size
            amplitudes, left = fitted, self._data - fitted @ design[:rank]
            likelihood, weights, scales = self._judged(left, scales, 2)
            weights = np.maximum(weights, trusted / scales[self._level])
            change, covariance = _solved(design, left, weights)
            # The jackknife over regions grows as their lines disagree.
            pull = covariance[rank] @ design * weights
            influence, leverage = (
                np.bincount(self._region, pull * x) for x in (left, design[rank])
            )
            rest = np.maximum(1 - leverage, 0.2)
            by_chance = covariance[rank, rank] * np.sum(np.abs(leverage * (1 - leverage)) / rest**2)
            error = np.sqrt(
                covariance[rank, rank] + max(np.sum((influence / rest) ** 2) - by_chance, 0)
            )
            if (gain := likelihood - self._none) > best.gain:
                best = Peak(template, shift, error, gain, amplitudes, blur)
            reach = 3 * (self._grid.step + blur + error)
            moved = float(np.clip(shift - np.clip(change[rank], -reach, reach), *limits))
            square = np.clip(
                blur**2 + 2 * change[-1], blur**2 / 9, (2 * blur + self._grid.step) ** 2
            )
            settled = trusting and (square - blur**2) ** 2 < 4 * covariance[-1, -1]
            if settled and (moved - shift) ** 2 < covariance[rank, rank] / 4:
                return best._replace(shift=moved) if best.shift == shift else best
            shift, blur = moved, np.sqrt(square)
        return best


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
