"""Separate noise from signal in a power spectrum, and so find its size and correlation.

Noise is one of a family of short-range correlations, times a scale. Signal is one of a
family of falling curves, times another. Every pairing is scored by its misfit and by how
far it departs from white noise of the stated size, and the likely ones are averaged.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import kernel
from .periodogram import BINS_PER_VALUE, FREQUENCIES, LAGS, probe

# Costs are in chi-squared. That of a fitted scale is twice the logarithm of the number
# of values that the data could tell apart.
COST_SCALE = 6.0
# Stated errors of correlated noise most often mean each pixel's own sigma.
COST_OTHER_MEANING = 2.0
# Smooth noise and smooth signal can fit equally well. Where errors are stated, the reading
# that needs less signal is preferred: this is the cost if all the power were signal.
COST_SIGNAL = 10.0
# Power below this share of the stated variance is not fitted closely. It is a small part of
# the noise, and no member of the family follows a deep minimum exactly.
FAINT = 0.04
# Anticorrelated noise is rare.
COST_ANTICORRELATION = 8.0
# Stated variances are often wrong by this much in the logarithm, and rarely by far more:
# the cost of an error grows as Student's t, with this weight.
USUAL_ERROR = 0.25
ERROR_TAIL = 2.0
# To overrule them by a large factor, the noise must be in plain view: this weights the
# error times the share of the spectrum that the reading leaves to signal.
UNSEEN_ERROR = 3.0
# Relative error allowed for true spectra that lie between members of the families. For
# noise it grows with each e-fold below the peak, where the shape is least certain.
NOISE_MISMATCH = 0.03
DEPTH_MISMATCH = 0.04
SIGNAL_MISMATCH = 0.45
# Readings that score this much worse than the best are left out of the average.
NEGLIGIBLE = 5.0


class Family(NamedTuple):
    """Candidates, a row each.

    Noise has autocorrelations (white first), power spectra and the variance allowed about
    them. Signal has power spectra.
    """

    lags: Floats
    power: Floats
    mismatch: Floats
    signal: Floats


@cache
def family() -> Family:
    """What interpolation, rebinning, smoothing and drizzling do to white noise."""
    x = np.arange(-15, 16)
    kernels: list[np.ndarray] = [np.ones(1)]
    kernels += [np.array([1, a]) for a in (-0.2, -0.1, 0.07, 0.15, 0.25, 0.35, 0.5, 0.7, 1)]
    kernels += [np.array([a, 1, a]) for a in (0.1, 0.15, 0.2, 0.25, 0.3, 0.36, 0.43, 0.5, 0.65)]
    kernels += [np.exp(-0.5 * (x / s) ** 2) for s in np.geomspace(0.72, 2.6, 15)]
    kernels += [np.poly(-np.ones(order)) for order in (3, 4, 6)]
    kernels += [
        np.convolve(np.poly(-np.ones(order)), [1, a])
        for order in (1, 2)
        for a in (0.1, 0.2, 0.35, 0.55)
    ]
    kernels += [r ** np.arange(LAGS) for r in np.arange(0.2, 0.85, 0.06)]
    kernels += [np.ones(width) for width in (3, 4, 5)]
    kernels += [np.bartlett(width) for width in (7, 9)]
    kernels += [np.sinc(x * f) * np.sinc(x / 5) * (abs(x) < 5) for f in (0.5, 0.65, 0.8, 0.9)]
    rows = [np.correlate(k, k, "full")[k.size - 1 :] / (k @ k) for k in kernels]
    lags = np.array([np.pad(row, (0, LAGS - row.size)) for row in rows])
    # Sinc and spline interpolation to finer pixels: level, and then a cliff.
    grid = np.fft.rfftfreq(256)
    cliffs = [
        1 / (1 + np.exp((grid - f) / w)) for f in np.arange(0.15, 0.44, 0.03) for w in (0.02, 0.035)
    ]
    rows = [np.fft.irfft(cliff)[:LAGS] for cliff in cliffs]
    lags = np.vstack([lags, *(row / row[0] for row in rows)])
    # Resampling whose phase drifts along the spectrum leaves a white floor.
    deep = lags[(lags @ probe().response.T).min(axis=1) < 0.02][::2]
    lags = np.vstack(
        [lags, *((1 - floor) * deep + floor * lags[0] for floor in (0.01, 0.04, 0.12))]
    )
    # Signal: a power law, cut off by a Gaussian line profile at least two pixels wide.
    f = FREQUENCIES
    widths = (0.85, 1, 1.25, 1.6, 2.1, 2.8, 4)
    signal = [f**-slope * np.exp(-((2 * np.pi * w * f) ** 2)) for slope in (0, 1.5) for w in widths]
    signal += [f**-slope * np.exp(-((4 * f) ** 2)) for slope in (0.7, 1.5, 2.5)]
    signal += [f**-slope for slope in (2, 3, 4.5)]
    power = np.maximum(lags @ probe().response.T, 1e-9)
    depth = np.log(power.max(axis=1, keepdims=True) / power)
    return Family(lags, power, (NOISE_MISMATCH + DEPTH_MISMATCH * depth) ** 2, np.array(signal))


@kernel
def _misfit(noise: Floats, signal: Floats, scale: float, scatter: Floats) -> tuple[float, float]:
    """Fit ``1 = scale * noise + amount * signal``; a ``scale`` of zero is fitted too.

    Returns -2 log-likelihood and the scale. ``scatter`` is the variance of each bin.
    """
    free, amount = scale == 0, 0.0
    for _ in range(2):
        nn = ns = ss = n1 = s1 = 0.0
        for k in range(noise.size):
            weight = 1 / (scatter[k] + (SIGNAL_MISMATCH * min(amount * signal[k], 1.0)) ** 2)
            nn += weight * noise[k] * noise[k]
            ns += weight * noise[k] * signal[k]
            ss += weight * signal[k] * signal[k]
            n1 += weight * noise[k]
            s1 += weight * signal[k]
        if free:
            scale = (n1 * ss - s1 * ns) / (nn * ss - ns * ns)
            scale = min(scale, n1 / nn) if scale > 1e-3 * n1 / nn else 1e-3 * n1 / nn
        amount = max((s1 - scale * ns) / ss, 0.0)
    chi2, volume = 0.0, 1.0
    for k in range(noise.size):
        model = scale * noise[k] + amount * signal[k]
        variance = scatter[k] + (SIGNAL_MISMATCH * amount * signal[k] / model) ** 2
        # Dividing by the model makes too little power as bad as too much, up to a point.
        chi2 += (1 - model) ** 2 / (variance * max(model, 0.2))
        volume *= variance / scatter[k]
    return chi2 + np.log(volume), scale


@kernel
def _best_signal(
    noise: Floats, signals: Floats, scale: float, scatter: Floats
) -> tuple[float, float]:
    """`_misfit` for the best of ``signals``; infinite if the noise alone is far too much."""
    best = (np.inf, scale)
    for k in range(noise.size):
        if scale * noise[k] > 1 + 6 * np.sqrt(scatter[k]):
            return best
    for h in range(len(signals)):
        trial = _misfit(noise, signals[h], scale, scatter)
        if trial[0] < best[0]:
            best = trial
    return best


@kernel
def fit_noise(
    observed: Floats, windows: int, stated: bool, shapes: Family, correlation_cost: float
) -> Floats:
    """Autocovariance of the noise in a spectrum averaged over so many ``windows``.

    If ``stated``, ``observed`` and the result are in units of the stated variance. An
    infinite ``correlation_cost`` allows only white noise.
    """
    bins, count = observed.size, len(shapes.lags)
    signals, noise, scatter = np.empty(shapes.signal.shape), np.empty(bins), np.empty(bins)
    for h in range(len(signals)):
        for k in range(bins):
            signals[h, k] = shapes.signal[h, k] / observed[k]

    faint = FAINT * min(observed.max(), 1.0) if stated and correlation_cost < np.inf else 0.0
    scales, scores, best = np.zeros((count, 3)), np.full((count, 3), np.inf), 1e300
    for c in range(count):
        volume = 1.0
        for k in range(bins):
            noise[k] = shapes.power[c, k] / observed[k]
            common = BINS_PER_VALUE / windows + (faint / observed[k]) ** 2
            scatter[k] = common + shapes.mismatch[c, k]
            volume *= scatter[k] / (common + shapes.mismatch[0, k])
        # A looser fit has its price too; half, since neighbouring bins err together.
        shape_cost = correlation_cost + np.log(volume) / 2 if c else 0.0
        shape_cost += COST_ANTICORRELATION * (shapes.lags[c, 1] < 0)
        # Pipelines state each pixel's own variance, or one that sums correctly over many.
        summing = 1 / max(2 * shapes.lags[c].sum() - 1, 1.0)
        for way, fixed in enumerate((1.0, summing, 0.0)):
            cost = shape_cost + (0.0 if fixed else COST_SCALE)
            cost += COST_OTHER_MEANING if stated and c and way else 0.0
            if cost > best + NEGLIGIBLE or (fixed and not stated) or (way == 1 and fixed == 1):
                continue
            score, scale = _best_signal(noise, signals, fixed, scatter)
            if stated:
                error = min(abs(np.log(scale)), abs(np.log(scale / summing)))
                cost += ERROR_TAIL * np.log(1 + (error / USUAL_ERROR) ** 2)
                unseen = max(1 - scale * noise.sum() / bins, 0.0)
                cost += UNSEEN_ERROR * (error * unseen) ** 2 + COST_SIGNAL * unseen
            scores[c, way], scales[c, way] = score + cost, scale
            best = min(best, score + cost)

    covariance, total = np.zeros(LAGS), 0.0
    for c in range(count):
        for way in range(3):
            if scores[c, way] < best + NEGLIGIBLE:
                weight = np.exp((best - scores[c, way]) / 2)
                total += weight
                for lag in range(LAGS):
                    covariance[lag] += weight * scales[c, way] * shapes.lags[c, lag]
    for lag in range(LAGS):
        covariance[lag] /= total
    return covariance
