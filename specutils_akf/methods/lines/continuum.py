"""The continuum: a penalised spline (Eilers & Marx 1996) through the pixels free of lines."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg, ndimage, special

from ...numerics.arrays import Floats

# The spline has so many intervals, of at least so many pixels. What is much narrower is a line.
INTERVALS, SHORTEST = 24, 80
# It is smoothed by a penalty on the differences of this order, with the likeliest of these weights.
ORDER = 3
PENALTIES = np.geomspace(1e-5, 1e7, 31)
# A break is a step of so many sigma between medians over each of these shares of an interval. Its
# sigma is one of these shares of an interval.
BREAK, MEDIANS = 4.0, (0.3, 0.7, 2.5)
BREAK_WIDTHS = (0.01, 0.03, 0.06, 0.1, 0.2)
# A pixel counts half if the denoised spectrum there is so many of its errors off the continuum.
# Beyond that it keeps this share of the weight that it would have in a median, as an anchor.
OFF, ANCHOR = 2.5, 0.01
# The first estimate is made in so many rounds, in each of which that limit narrows, and so many
# lower penalties are allowed. The spline is then stiff until the broad lines have been left out.
ROUNDS, STIFFER = 8, 2
# Where lines leave no continuum, it is known only to about this share of their spread, and what is
# left of them is correlated over about so many pixels.
CONFUSION, CORRELATED = 0.3, 10.0
# The skewness of the quantiles of narrow features: up to the first it is chance, and from the
# second on they are all on one side.
SKEWNESS = (0.1, 0.3)


class Continuum(NamedTuple):
    """Its ``level``, whose error is the columns of ``modes`` summed with random weights."""

    level: Floats
    modes: Floats


class Estimator:
    """For pixels at ``x``, and a denoised spectrum ``clean`` with its ``error``.

    The ``first`` estimate runs through the level at which that dwells or, if the features nearby
    are mostly on one side, towards the other. ``variance`` is the noise's, as it adds up over many
    pixels. ``confusion`` is that of the lines that are everywhere, too many to be told apart.
    """

    def __init__(self, x: Floats, clean: Floats, error: Floats, variance: Floats) -> None:
        self._clean, self._error = clean, error
        count = int(np.clip(x.size // SHORTEST, 1, INTERVALS))
        self.spacing = x.size // count
        # Crowded lines are judged by what is narrow, apart from broad lines and any misfit.
        stride = self.spacing // 40 + 1
        broad = ndimage.median_filter(
            clean[::stride], self.spacing // stride // 2 | 1, mode="nearest"
        )
        narrow = clean - np.interp(np.arange(x.size), np.arange(0, x.size, stride), broad)
        size = min(5 * self.spacing, x.size)
        self._spread = 2 * _running_quantile(np.abs(narrow), size, 0.25)
        self.confusion = np.maximum(self._spread**2 - error**2, 0)
        low, middle, high = (_running_quantile(narrow, size, share) for share in (0.1, 0.5, 0.9))
        skewness = (high + low - 2 * middle) / (high - low + 2 * error)
        self._side = np.sign(skewness) * np.interp(np.abs(skewness), SKEWNESS, (0, 1))

        variance = variance + CORRELATED * self.confusion
        breaks = _breaks(clean, variance, self.spacing) if count > 3 else []
        self._basis, self._penalty = _spline(x, count, breaks)
        level = _running_quantile(clean, min(3 * self.spacing, x.size), 0.5)
        for rounds_left in reversed(range(ROUNDS)):
            misfit = _running_quantile(np.abs(clean - level), size, 0.5) * rounds_left / ROUNDS
            precision = self._line_free(clean - level, misfit) / variance
            self.first = self._fit(clean, precision, PENALTIES[STIFFER * rounds_left :])
            level = self.first.level

    def refit(self, flux: Floats, lines: Floats, variance: Floats) -> Continuum:
        """To the original ``flux``, given the ``lines`` that were fitted.

        Only their faint wings are subtracted, and the free pixels are those of the first estimate.
        Otherwise lines and continuum could drift apart, each making up for the other.
        """
        off, most = self._clean - self.first.level, 2 * OFF * self._error
        share = np.minimum(self._line_free(off), self._line_free(lines / 2))
        return self._fit(
            flux - lines.clip(-most, most),
            share / (variance + CORRELATED * self.confusion),
            PENALTIES,
        )

    def _line_free(self, off: Floats, misfit: Floats | float = 0) -> Floats:
        """The weight of each pixel, from how far ``off`` a continuum with this ``misfit`` it is."""
        away = np.maximum(-np.sign(off) * self._side, 0)
        limit = OFF * np.hypot(
            self._error, (CONFUSION + 2 * away) * (self._spread + misfit) + misfit / 2
        )
        square = np.minimum((off / limit) ** 2, 1e20)
        return 1 / (1 + square * square) + ANCHOR / np.sqrt(1 + square)

    def _fit(self, flux: Floats, precision: Floats, penalties: Floats) -> Continuum:
        """The posterior, with the penalty that has the greatest marginal likelihood."""
        weighted = self._basis.T * precision
        gram, centre = weighted @ self._basis, flux @ precision / precision.sum()
        unit = np.trace(gram) / len(gram)
        both = gram + unit * (self._penalty + 1e-7 * np.eye(len(gram)))
        rough, vectors = linalg.eigh(unit * self._penalty, both, check_finite=False)
        matches, rough = (
            vectors.T @ (weighted @ (flux - centre)),
            rough.clip(0, 1) * (rough > 1e-10),
        )
        totals = 1 - rough + np.outer(penalties, rough)
        evidence = np.sum(matches**2 / totals - np.log(totals), axis=1)
        total = totals[np.argmax(evidence + np.count_nonzero(rough) * np.log(penalties))]
        modes = self._basis @ vectors
        return Continuum(centre + modes @ (matches / total), modes / np.sqrt(total))


def _spline(x: Floats, count: int, breaks: list[Floats]) -> tuple[Floats, Floats]:
    """The basis as columns, with the ``breaks`` among them, and the penalty on their weights."""
    knots = x[0] + (x[-1] - x[0]) / count * np.arange(-3, count + 4)
    basis = interpolate.BSpline.design_matrix(x.clip(knots[3], knots[-4]), knots, 3).toarray()
    differences = np.diff(
        np.eye(count + 3, count + 3 + len(breaks)), ORDER if count > 1 else 2, axis=0
    )
    return np.column_stack([basis, *breaks]), differences.T @ differences


def _breaks(clean: Floats, variance: Floats, spacing: int) -> list[Floats]:
    """Steps from zero to one, where the level jumps and stays. Beside a line it soon comes back."""
    stride = spacing // 60 + 1
    some, reach, jumps = clean[::stride], spacing // stride, []
    for share in MEDIANS:
        half = max(int(share * reach / 2), 1)
        medians = np.pad(
            ndimage.median_filter(some, 2 * half + 1, mode="nearest"), 3 * half + 3, "edge"
        )
        far, near, after, beyond = (medians[k * (half + 1) :][: some.size] for k in (0, 2, 4, 6))
        # The slope is the lesser of those that the medians further out show.
        slope = np.where(np.abs(near - far) < np.abs(beyond - after), near - far, beyond - after)
        jumps.append(after - near - slope)
    least = np.maximum(np.min(jumps, axis=0), 0) + np.maximum(-np.max(jumps, axis=0), 0)
    score = least / np.sqrt(
        4 * _running_quantile(variance, spacing, 0.5)[::stride] / (MEDIANS[1] * spacing)
    )
    score[:reach] = score[-reach:] = 0
    steps, offsets = [], np.arange(-reach, reach)
    while score.max() > BREAK:
        at = int(score.argmax())
        score[max(at - reach, 0) : at + reach] = 0
        # The best step of that height has to explain most of what a straight line does not.
        trials = [
            (place, w * reach) for place in range(-reach // 3, reach // 3) for w in BREAK_WIDTHS
        ]
        places, widths = np.array(trials).T[..., None]
        jump, trend = jumps[-1][at], slope[at] / (2 * half + 2) * offsets
        left = some[at + offsets] - trend - jump * special.ndtr((offsets - places) / widths)
        left = np.abs(left - np.median(left, axis=1, keepdims=True)) / (abs(jump) + 1e-300)
        best = np.minimum(left, 0.5).sum(axis=1).argmin()
        if np.quantile(left[best], 0.8) < 0.5:
            steps.append(
                special.ndtr((np.arange(clean.size) / stride - at - places[best]) / widths[best])
            )
    return steps


def _running_quantile(values: Floats, size: int, share: float) -> Floats:
    """From blocks of this size that overlap by half."""
    starts = np.linspace(0, values.size - size, 2 * values.size // size - 1).astype(int)
    some = np.sort(values[starts[:, None] + np.arange(0, size, size // 128 + 1)])
    middles = starts + (size - 1) / 2
    return np.interp(np.arange(values.size), middles, some[:, int(share * some.shape[1])])
