"""Fit templates at a known redshift, as a Bayesian linear model.

The templates most like the spectrum give the prior's mean and covariance. Further terms let the
continuum, the lines' strength, their place and their width change along the spectrum. Each kind of
term has its prior's scale set by the evidence (MacKay 1992).
"""

import numpy as np
from scipy import fft, linalg, ndimage

from ...numerics.arrays import Floats
from ...numerics.statistics import robust_sigma
from ..prediction.refine import Prediction
from .library import Grid
from .likelihood import Peak
from .order import Order

# Sigmas of broadening that are tried, in pixels: from none to 15.
BLURS = np.sinh(np.arange(12) / 3.2)
# A template is like the best if their lines have this correlation.
ALIKE = 0.3
# So many templates are weighed, and their weights are tempered until this power of them count.
NEAREST, EFFECTIVE = 40, 0.6
# The number of cosines in the continuum, and of the first, which are as smooth as reddening is.
COSINES, SMOOTH = 40, 3
# A line is narrower than a Gaussian of this sigma, in pixels.
LINE = 12
# A first guess of the sigma of each term that corrects the templates, which the evidence scales.
CORRECTION = 0.1
# A pixel counts half where the fit misses by this many times the usual miss.
OUTLYING = 4.5
# The prior's scales are updated so many times.
ROUNDS = 2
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
    # The templates' own lines are among the outliers, so these count as their absolute value.
    mean, departures = _prior(pulls, envelope, _robust(pulls, good) ** 0.25, lines, waves)
    design, kinds = _terms(mean, departures, waves)
    design *= envelope
    wanted = pulls - envelope * mean
    # Lines have most of their power in the lowest quarter of the frequencies.
    noise = order.noise.power(size)[: size // 4].mean()

    left, prior = wanted, np.ones(kinds.max() + 1)
    for _ in range(2):
        weight = _robust(left, good)
        rooted = design * np.sqrt(weight)
        gram, matches = rooted @ rooted.T, design @ (weight * wanted)
        means, covariance, prior = _posterior(gram / noise, matches / noise, kinds, prior)
        left = wanted - means @ design
    variance = np.sum(covariance @ design * design, axis=0)

    model = (pulls - left) / envelope
    unseen = ((model - ndimage.gaussian_filter1d(model, LINE)) * envelope) ** 2
    unseen = ndimage.uniform_filter1d(unseen, LINE).clip(0)
    unseen = UNSEEN[0] ** 2 / len(lines) ** 0.5 * (unseen + np.median(unseen))
    unseen /= 1 + unseen / UNSEEN[1] ** 2
    return Prediction(
        order.level + sigma * (pulls - left),
        (variance + unseen) * sigma**2,
        variance * weight * sigma**2,
    )


def _robust(left: Floats, good: np.ndarray) -> Floats:
    """Weights that leave out lines which the templates lack."""
    narrow = ndimage.gaussian_filter1d(left * good, 1.5)
    narrow -= ndimage.median_filter(narrow[::4], LINE | 1).repeat(4)[: left.size]
    usual = robust_sigma(narrow[good]) + 1e-30
    outlying = ndimage.maximum_filter1d(np.abs(narrow), 5) / (OUTLYING * usual)
    return good / (1 + np.minimum(outlying, 1e6) ** 4)


def _prior(
    pulls: Floats, envelope: Floats, weight: Floats, lines: np.ndarray, waves: np.ndarray
) -> tuple[Floats, Floats]:
    """The weighted mean of the likeliest templates, broadened, and their weighted departures."""
    root = (np.sqrt(weight) * envelope / envelope.max()).astype("f4")
    smooth = np.linalg.qr((waves[:SMOOTH] * root).T)[0]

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
    tried = fft.idct(cosines[0] * filters)[:, : pulls.size]
    chosen = fft.idct(cosines * filters[np.argmax(correlations(tried))])[:, : pulls.size]

    misses = np.sum((narrow(chosen * root) - data) ** 2, axis=1, dtype=float) * envelope.max() ** 2
    for temperature in 4 * 2.0 ** np.arange(80):
        odds = np.exp((misses.min() - misses) / temperature)
        odds /= odds.sum()
        if 1 / np.sum(odds**2) >= len(chosen) ** EFFECTIVE - 1e-6:
            break
    mean = odds @ chosen
    return mean, np.sqrt(odds[:, None]) * (chosen - mean)


def _terms(mean: Floats, departures: Floats, waves: Floats) -> tuple[Floats, np.ndarray]:
    """The rows of the model, each times its prior sigma, and the kind of each."""
    slope, broad = np.gradient(mean), ndimage.gaussian_filter1d(mean, LINE)
    narrow = mean - broad
    corrections = [
        waves * (1 + mean) / (1 + np.arange(COSINES)[:, None] / 2) ** 2,
        np.array([narrow, broad, narrow**2 / (np.abs(narrow).max() + 1e-30)]),
        slope * waves[:SMOOTH],
        np.gradient(slope) * waves[:SMOOTH],
    ]
    kinds = [departures, *(CORRECTION * rows for rows in corrections)]
    return np.vstack(kinds), np.repeat(np.arange(len(kinds)), [len(rows) for rows in kinds])


def _posterior(
    gram: Floats, matches: Floats, kinds: np.ndarray, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of the terms' weights, and each kind's factor on its variance."""
    for _ in range(ROUNDS):
        sigma = np.sqrt(prior[kinds])
        scaled = gram * np.outer(sigma, sigma)
        inverse = linalg.inv(scaled + np.diag(1 + 1e-12 * np.diag(scaled)), check_finite=False)
        means = inverse @ (sigma * matches)
        # One term's worth of evidence holds each factor to one.
        power, known = (np.bincount(kinds, x) for x in (means**2, 1 - np.diag(inverse)))
        prior = (prior * power + 1) / (known + 1)
    return sigma * means, inverse * np.outer(sigma, sigma), prior
