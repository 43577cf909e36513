"""Improve spectra's own results with predictions of them, whatever made those.

What a prediction misses is denoised and added. The result is then the mean of that and the
spectrum's own that has the least risk.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import interpolate
from ..block import Block, Denoised, each_of, no_problems
from ..conservation import conserved

# A spectrum with fewer measured pixels has too few to match a prediction to.
FEWEST_MATCHED = 32
# Nor is one predicted whose noise is beyond this power of ten, either way: squares would overflow.
MOST_DECADES = 130
# A remainder is denoised only if a matched filter of one of these sigmas, in pixels, finds a peak
# of the first significance or an excess of power of the second. Pure noise seldom does.
WIDTHS = np.array([0.8, 2.0, 6.0, 20.0, 80.0])
PEAK, EXCESS = 4.2, 3.0
# The risks are compared over about so many pixels. The weight there has that of the whole spectrum
# as its prior, and that has the group's, each with this precision: a sigma of 0.18.
COMPARED = 129
PRIOR = 30.0


class Prediction(NamedTuple):
    """Flux along spectra, its error variance, and its covariance with their noise."""

    flux: Floats
    variance: Floats
    covariance: Floats


# The default method on blocks, each with the number of the spectra on whose axis it is.
DenoiseEach = Callable[[Iterable[tuple[int, Block]]], Iterable[Denoised]]


def predictable(result: Denoised) -> tuple[np.ndarray, Denoised]:
    """The rows that can be predicted, and their results, with estimates in place of no data."""
    measured = result.measured
    highest = np.max(result.noise.sigma, axis=1, where=measured, initial=1e-300)
    low, high = (f(result.data, 1, where=measured, initial=x) for f, x in _EXTREMES)
    enough = (measured.sum(axis=1) >= FEWEST_MATCHED) & (high > low)
    rows = np.flatnonzero(enough & (np.abs(np.log10(highest)) <= MOST_DECADES))
    own, measured = result.take(rows), measured[rows]
    noise = replace(own.noise, sigma=interpolate(own.noise.sigma, measured))
    data, problems = np.where(measured, own.data, own.flux), no_problems(rows.size)
    return rows, replace(own, data=data, usable=measured, noise=noise, problems=problems)


_EXTREMES = ((np.min, np.inf), (np.max, -np.inf))


def refined(
    results: Sequence[Denoised],
    predictions: Sequence[Prediction],
    denoise: DenoiseEach,
    prior: float | None = None,
    further: Callable[[Sequence[Floats]], None] | None = None,
) -> Iterable[tuple[Denoised, Floats]]:
    """Each `predictable` result improved, and the share of each row's error variance that went.

    ``prior`` is the weight of the predictions where the evidence says nothing; by default, the mean
    that it gives all. The predictions are added to in place, and ``further`` may add more, once it
    is told what was added to their flux so far.
    """
    pairs = list(zip(results, predictions, strict=True))
    chosen = [np.flatnonzero(has_features(own, other.flux)) for own, other in pairs]
    added = [np.zeros(own.flux.shape, np.float32) for own in results]
    wanted = [k for k, rows in enumerate(chosen) if rows.size]
    remainders = ((k, _remainder(*pairs[k], chosen[k])) for k in wanted)
    for k, rest in zip(wanted, denoise(remainders), strict=True):
        added[k][chosen[k]] = rest.flux
        for total, part in zip(
            predictions[k], (rest.flux, rest.error**2, rest.covariance), strict=True
        ):
            total[chosen[k]] += part
    if further is not None:
        further(added)
    if prior is None:
        sums = np.hstack([_evidence(*pair).sum(axis=2) for pair in pairs])
        agreement, precision = np.sum(sums / (sums[1] + PRIOR), axis=1)
        prior = float(np.clip(agreement / (precision + 1e-30), 0, 1))
    for own, other in pairs:
        result = conserved(_blended(own, other, prior))
        left = np.mean((result.error / own.error) ** 2, axis=1, where=own.usable)
        yield result, np.maximum(1 - left, 0)


def _remainder(own: Denoised, other: Prediction, rows: np.ndarray) -> Block:
    return Block.of(own.data[rows] - other.flux[rows], own.noise.sigma[rows], own.usable[rows])


def has_features(own: Denoised, predicted: Floats) -> Bools:
    """Where the prediction leaves more than noise. Few counts have no Gaussian remainder."""
    size, known = fft.next_fast_len(predicted.shape[1], real=True), own.usable.sum(axis=1)[:, None]
    pulls = np.float32((own.data - predicted) / own.noise.sigma * own.usable)
    omega = np.pi * np.arange(size) / size
    filters = np.exp(-np.minimum(0.5 * (WIDTHS[:, None] * omega) ** 2, 30), dtype=np.float32)
    # The noise is known to a few per cent, which among many pixels would pass for an excess.
    power = own.noise.power(size) * np.clip(np.sum(pulls**2, axis=1)[:, None] / known, 1, 1.2)
    total, scatter = power @ filters.T**2, np.sqrt(2 * power**2 @ filters.T**4)
    scores = fft.idct(fft.dct(pulls, n=size)[:, None] * filters) ** 2
    # The cube root of a chi-squared is close to normal, even with few degrees of freedom.
    chance = scatter / total / 3
    excess = np.cbrt(scores.sum(axis=2) * size / total / known) - 1 + chance**2
    found = np.any((scores.max(axis=2) * size / total > PEAK**2) | (excess > EXCESS * chance), 1)
    for row, counts in each_of(own.counts):
        found[row] &= np.median(counts.number(own.flux[row])) >= 2
    return found


def _evidence(own: Denoised, other: Prediction) -> Floats:
    """Two arrays, the ratio of whose sums is the weight of ``other`` that has the least risk.

    That weight is the regression of the truth on the two results' difference. By Stein's estimate
    the data stand in for the truth, once each result's covariance with the noise is taken out.
    """
    change = other.flux - own.flux
    agreement = (own.data - own.flux) * change + own.covariance - other.covariance
    return np.array([agreement, change**2]) * (own.usable / own.noise.sigma**2)


def _blended(own: Denoised, other: Prediction, prior: float) -> Denoised:
    terms, change = _evidence(own, other), other.flux - own.flux
    sums = terms.sum(axis=2, keepdims=True)
    overall = np.clip((sums[0] + PRIOR * prior) / (sums[1] + PRIOR), 0, 1)
    near = COMPARED * ndimage.uniform_filter1d(ndimage.uniform_filter1d(terms, COMPARED), COMPARED)
    weight = np.clip((near[0] + PRIOR * overall) / (near[1] + PRIOR), 0, 1)
    flux = own.flux + weight * change
    # The variance of a mixture of the two.
    variance = weight * other.variance + (1 - weight) * (own.error**2 + weight * change**2)
    for row, counts in each_of(own.counts):
        rate, good = counts.number(flux[row]).clip(0), own.usable[row]
        total = counts.number(own.flux[row])[good].sum()
        flux[row] = counts.flux(rate * total / (rate[good].sum() or 1))
    return replace(own, flux=flux, error=np.sqrt(variance))
