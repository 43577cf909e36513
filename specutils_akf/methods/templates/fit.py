"""Fit templates at a known redshift, as a Bayesian linear model.

The templates most like the spectrum give the prior's mean and covariance. Further terms let the
continuum, the lines' strength, their place and their width change along the spectrum. Each kind of
term has its prior's scale set by the evidence (MacKay 1992).
"""

from typing import Any

import numpy as np
from scipy import fft, linalg, ndimage

from ...numerics.arrays import Floats
from ...numerics.statistics import robust_sigma
from ..prediction.refine import Prediction
from .library import Grid
from .likelihood import Peak
from .order import Order

# Sigmas of broadening that are tried, in pixels.
BLURS = np.array([0, 0.45, 0.7, 1, 1.35, 1.8, 2.4, 3.2, 4.5, 6.5, 10, 15])
# A template is like the best if their lines have this correlation.
ALIKE = 0.3
# So many templates are weighed, and their weights are tempered until at least about so many count.
NEAREST, EFFECTIVE = 60, 12
# The numbers of cosines in the continuum, of principal components, and of those whose weights
# change along the spectrum, with so many cosines each.
COSINES, COMPONENTS, CHANGING, WAVES = 40, 24, 6, 4
# A pixel counts half where the fit misses by this many times the usual miss.
OUTLYING = 4.5
ROUNDS = 4
# The strength of each line is then fitted by itself, over this sigma in pixels.
LINE = 3.0
# Templates are taken to be wrong in ways that cannot be seen by this share of their lines, over
# the fourth root of their number, up to this share of the noise. These were set for the errors to
# cover stars that a library lacks.
UNSEEN = (0.5, 0.18)


def predict(order: Order, grid: Grid, best: Peak, limits: Floats) -> Prediction:
    """From the templates that are like the ``best``, and whose ``limits`` allow its shift."""
    own = grid.at(grid.lines[best.template], order.axis - best.shift)
    if len(own) > 1:  # of a basis, the best sum and its neighbours along each eigenspectrum
        total = np.float32(best.weights @ own)
        steps = own * (np.std(total) / 3 / (np.std(own, axis=1, keepdims=True) + 1e-30))
        lines = np.vstack([total + steps, total - steps])
    else:
        allowed = np.flatnonzero((limits[:, 0] <= best.shift) & (best.shift <= limits[:, 1]))
        rows = np.vstack([grid.lines[k] for k in allowed if len(grid.lines[k]) == 1])
        lines = grid.at(rows, order.axis - best.shift)
        slopes, wanted = (np.diff(np.arcsinh(x)[..., ::2]) for x in (lines, own[0]))
        least = ALIKE * np.linalg.norm(slopes, axis=1) * np.linalg.norm(wanted)
        lines = lines[slopes @ wanted >= least]
    back = np.argsort(order.sorting)
    return Prediction(*(values[None, back] for values in _fit(order, lines)))


def _fit(order: Order, lines: np.ndarray) -> Prediction:
    size, sigma, good = order.axis.size, order.noise.sigma, order.weight > 0
    pulls, envelope = order.excess / sigma, order.scale / sigma
    waves = np.cos(
        np.arange(COSINES, dtype="f4")[:, None] * np.float32(np.pi / size * (np.arange(size) + 0.5))
    )
    mean, components = _prior(pulls, envelope, _robust(pulls, good), lines, waves)
    design, kinds, spread = _terms(mean, components, waves)
    design *= envelope
    wanted = pulls - envelope * mean
    colour = order.noise.power(size)
    narrow = fft.dct(np.gradient(mean)) ** 2 / (np.arange(size) + size / 50)
    noise = max(colour @ narrow / (narrow.sum() + 1e-300), 0.5)

    left, prior = wanted, np.ones(kinds.max() + 1)
    for _ in range(2):
        weight = _robust(left, good)
        rooted = design * np.sqrt(weight)
        gram, matches = rooted @ rooted.T, design @ (weight * wanted)
        # What the templates cannot fit counts as noise.
        misfit = (
            noise * max(np.average(left**2, weights=weight), 1) if left is not wanted else noise
        )
        means, covariance, prior = _posterior(gram / misfit, matches / misfit, kinds, spread, prior)
        left = wanted - means @ design
    variance = np.sum(covariance @ design * design, axis=0)

    model = (pulls - left) / envelope
    detail = (model - ndimage.uniform_filter1d(model, 41)) * envelope
    change, more = _line_strengths(detail, left * good, noise)
    unseen = ndimage.uniform_filter1d(detail**2, 9).clip(0)
    unseen = UNSEEN[0] ** 2 / len(lines) ** 0.5 * (unseen + np.median(unseen))
    unseen /= 1 + unseen / UNSEEN[1] ** 2
    return Prediction(
        order.level + sigma * (pulls - left + change),
        (variance + more + unseen) * sigma**2,
        (variance * weight * noise / misfit + more) * sigma**2,
    )


def _robust(left: Floats, good: np.ndarray) -> Floats:
    """Weights that leave out lines which the templates lack."""
    narrow = ndimage.gaussian_filter1d(left * good, 1.5)
    blocks = narrow[: narrow.size // 32 * 32].reshape(-1, 32)
    narrow -= np.interp(
        np.arange(left.size), 16 + 32 * np.arange(len(blocks)), np.median(blocks, 1)
    )
    usual = robust_sigma(narrow[good]) + 1e-30
    outlying = ndimage.maximum_filter1d(np.abs(narrow), 5) / (OUTLYING * usual)
    return good / (1 + np.minimum(outlying, 1e6) ** 4)


def _prior(
    pulls: Floats, envelope: Floats, weight: Floats, lines: np.ndarray, waves: np.ndarray
) -> tuple[Floats, Floats]:
    """The mean and the scaled principal components of the likeliest templates, broadened."""
    weight = np.maximum(weight, 0.3 * weight**0.25)  # their own lines are among the outliers
    root = (np.sqrt(weight) * envelope / envelope.max()).astype("f4")
    smooth = np.linalg.qr((waves[:8] * root).T)[0]

    def narrow(rows: np.ndarray) -> np.ndarray:
        return rows - rows @ smooth @ smooth.T

    def correlations(rows: np.ndarray) -> Floats:
        rows = narrow(rows * root)
        return rows @ data / (np.linalg.norm(rows, axis=1) + 1e-30)

    data = narrow((np.sqrt(weight) * pulls / envelope.max()).astype("f4"))
    length = fft.next_fast_len(pulls.size, real=True)
    chosen = lines[np.argsort(-correlations(lines))[:NEAREST]]
    cosines = fft.dct(np.pad(chosen, ((0, 0), (0, length - pulls.size)), "symmetric"))
    omega = np.pi * np.arange(length) / length
    filters = np.exp(-np.minimum(0.5 * (BLURS[:, None] * omega) ** 2, 40)).astype("f4")
    tried = fft.idct(cosines[:6].mean(axis=0) * filters)[:, : pulls.size]
    chosen = fft.idct(cosines * filters[np.argmax(correlations(tried))])[:, : pulls.size]

    misses = np.sum((narrow(chosen * root) - data) ** 2, axis=1, dtype=float) * envelope.max() ** 2
    for temperature in 4 * 2.0 ** np.arange(80):
        odds = np.exp((misses.min() - misses) / temperature)
        odds /= odds.sum()
        if 1 / np.sum(odds**2) >= min(EFFECTIVE, len(chosen) ** 0.6) - 1e-6:
            break
    mean = odds @ chosen
    departures = (np.sqrt(odds[:, None] + 0.1 / odds.size) * (chosen - mean)).astype("f4")
    seen = narrow(departures * root)
    axes = np.linalg.eigh(seen @ seen.T)[1][:, ::-1][:, : min(COMPONENTS, len(chosen) - 1)]
    return mean, axes.T @ departures


def _terms(mean: Floats, components: Floats, waves: Floats) -> tuple[Floats, np.ndarray, Floats]:
    """The rows of the model, the kind of each, and its prior sigma."""
    slope = np.gradient(mean)
    curvature, broad = np.gradient(slope), [ndimage.gaussian_filter1d(mean, w) for w in (3, 12)]
    centred = mean - broad[1]
    saturation = centred**2 / (np.abs(centred).max() + 1e-30)
    changing = (components[:CHANGING, None] * waves[1 : WAVES + 1]).reshape(-1, mean.size)
    # The sigmas are first guesses, which the evidence then scales.
    kinds: list[tuple[Floats, Any]] = [
        (slope[None], 2.0),
        (mean[None], 0.2),
        (waves[:4] * (1 + mean.clip(-1, 1)), 0.3),
        (waves[4:] * (1 + mean.clip(-1, 1)), 0.007 * (4 / np.arange(4, COSINES)) ** 1.2),
        (components, 1.2),
        (changing, 0.12),
        (mean * waves[1:8], 0.04),
        (np.array([mean - broad[0], broad[0] - broad[1], broad[1], saturation]), 0.08),
        (slope * waves[1:4], 0.08),
        (curvature * waves[:4], 0.3),
    ]
    return (
        np.concatenate([rows for rows, _ in kinds], dtype=float),
        np.repeat(np.arange(len(kinds)), [len(rows) for rows, _ in kinds]),
        np.concatenate([np.broadcast_to(sigma, len(rows)) for rows, sigma in kinds]),
    )


def _posterior(
    gram: Floats, matches: Floats, kinds: np.ndarray, spread: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of the terms' weights, and each kind's factor on its variance."""
    for _ in range(ROUNDS):
        sigma = spread * np.sqrt(prior[kinds])
        scaled = gram * np.outer(sigma, sigma)
        inverse = linalg.inv(scaled + np.diag(1 + 1e-12 * np.diag(scaled)), check_finite=False)
        means = inverse @ (sigma * matches)
        # One term's worth of evidence holds each factor to one.
        power, known = (np.bincount(kinds, x) for x in (means**2, 1 - np.diag(inverse)))
        prior = (prior * power + 1) / (known + 1)
    return sigma * means, inverse * np.outer(sigma, sigma), prior


def _line_strengths(detail: Floats, left: Floats, noise: float) -> tuple[Floats, Floats]:
    """The posterior mean and variance of a change in each line's strength, all in sigmas."""
    left = left - ndimage.uniform_filter1d(left.clip(-4, 4), 41)
    sums = ndimage.gaussian_filter1d([detail * left, detail**2], LINE) * (2.5 * LINE / noise)
    match, power = sums[0], sums[1].clip(1e-12)
    # Noise gives the match a variance of 0.7 times the power, for a Gaussian window.
    excess = np.minimum(match**2 / power, 12 + power) - 0.7
    spread = max(np.mean(excess / (1 + power / 30)) / np.mean(power / (1 + power / 30)), 1e-6)
    return detail * match / (power + 1 / spread), detail**2 / (power + 1 / spread)
