"""What a prediction misses, and how far the two together are to be trusted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Bools, Floats
from ..noise.model import NoiseModel

# A remainder is denoised only if a matched filter of one of these sigmas, in pixels, finds a peak
# of the first significance or an excess of power of the second. Pure noise seldom does.
WIDTHS = np.array([0.8, 2.0, 6.0, 20.0, 80.0])
PEAK, EXCESS = 4.2, 3.0
# The risks are compared over about so many pixels. The weight there has that of the whole spectrum
# as its prior, and that has the group's, each with this precision: a sigma of 0.18.
COMPARED = 129
PRIOR = 30.0


class Prediction(NamedTuple):
    """Flux along a spectrum, its error variance, and its covariance with the spectrum's noise."""

    flux: Floats
    variance: Floats
    covariance: Floats


class Alone(NamedTuple):
    """A spectrum, with an estimate where it is not ``good``, and its own result."""

    data: Floats
    good: Bools
    flux: Floats
    error: Floats
    covariance: Floats
    noise: NoiseModel


def has_features(alone: Alone, predicted: Floats) -> bool:
    """Whether the prediction leaves more than noise. Few counts have no Gaussian remainder."""
    counts = alone.noise.counts
    if counts is not None and np.median(counts.number(alone.flux)) < 2:
        return False
    size = fft.next_fast_len(predicted.size, real=True)
    pulls = np.float32((alone.data - predicted) / alone.noise.sigma * alone.good)
    omega = np.pi * np.arange(size) / size
    filters = np.exp(-np.minimum(0.5 * (WIDTHS[:, None] * omega) ** 2, 30), dtype=np.float32)
    # The noise is known to a few per cent, which among many pixels would pass for an excess.
    level = np.clip(np.sum(pulls**2) / alone.good.sum(), 1, 1.2)
    power = filters**2 * alone.noise.power(size) * level
    scores = fft.idct(fft.dct(pulls, n=size) * filters) ** 2 / power.mean(axis=1, keepdims=True)
    # The cube root of a chi-squared is close to normal, even with few degrees of freedom.
    chance = np.sqrt(2 * np.sum(power**2, axis=1)) / power.sum(axis=1) / 3
    excess = np.cbrt(scores.sum(axis=1) / alone.good.sum()) - 1 + chance**2
    return bool(scores.max() > PEAK**2 or np.any(excess > EXCESS * chance))


def with_remainder(prediction: Prediction, remainder: Prediction) -> Prediction:
    """The prediction, plus its denoised remainder."""
    return Prediction(*map(np.add, prediction, remainder))


def _evidence(alone: Alone, other: Prediction) -> Floats:
    """Two rows, the ratio of whose sums is the weight of ``other`` that has the least risk.

    That weight is the regression of the truth on the two results' difference. By Stein's estimate
    the data stand in for the truth, once each result's covariance with the noise is taken out.
    """
    change = other.flux - alone.flux
    agreement = (alone.data - alone.flux) * change + alone.covariance - other.covariance
    return np.array([agreement, change**2]) * (alone.good / alone.noise.sigma**2)


def group_weight(spectra: Sequence[Alone], others: Sequence[Prediction]) -> float:
    """The mean weight that the evidence gives the predictions of a group."""
    sums = np.array([_evidence(*pair).sum(axis=1) for pair in zip(spectra, others, strict=True)])
    agreement, precision = np.sum(sums / (sums[:, 1:] + PRIOR), axis=0)
    return float(np.clip(agreement / (precision + 1e-30), 0, 1))


def blended(alone: Alone, other: Prediction, prior: float) -> tuple[Floats, Floats]:
    """The mean of the two results that has the least risk, and its error.

    ``prior`` is the weight of ``other`` where the evidence says nothing.
    """
    terms, change = _evidence(alone, other), other.flux - alone.flux
    overall = np.clip((terms[0].sum() + PRIOR * prior) / (terms[1].sum() + PRIOR), 0, 1)
    near = COMPARED * ndimage.uniform_filter1d(ndimage.uniform_filter1d(terms, COMPARED), COMPARED)
    weight = np.clip((near[0] + PRIOR * overall) / (near[1] + PRIOR), 0, 1)
    flux = alone.flux + weight * change
    # The variance of a mixture of the two.
    variance = weight * other.variance
    variance += (1 - weight) * (alone.error**2 + weight * change**2)
    if (counts := alone.noise.counts) is not None:
        rate, own = counts.number(flux).clip(0), counts.number(alone.flux)
        flux = counts.flux(rate * own[alone.good].sum() / (rate[alone.good].sum() or 1))
    return flux, np.sqrt(variance)


def variance_removed(alone: Alone, error: Floats) -> float:
    """The share of a spectrum's error variance that a prediction removed."""
    return float(max(1 - np.mean((error / alone.error)[alone.good] ** 2), 0))
