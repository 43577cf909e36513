"""Describe the noise that was found, for ``meta["akf"]``. Nothing here changes a result."""

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.rows import by_mask
from ...numerics.statistics import quick_median
from ..block import Denoised, each_of

# A trend is named if it is this many sigma from none,
SIGNIFICANT = 2.3
# and if the flux explains this share of the variance, or the variance drifts by this factor.
PHOTON_SHARE = 0.4
DRIFT = 1.5
PARTS = 8


def of_noise(result: Denoised, stated: Floats | None) -> dict[str, np.ndarray]:
    """The ``noise_`` keys."""
    count, good, sigma = len(result.flux), result.measured, result.noise.sigma
    kind, size, scale = np.full(count, "stated", "U8"), np.empty(count), np.full(count, np.nan)
    for rows, places, found, errors in by_mask(good, sigma, stated):
        some = np.s_[:, :: places.size // 256 | 1]
        size[rows] = quick_median(found)
        if errors is None:
            kind[rows] = _shape(*(x[rows].take(places, 1) for x in (result.data, result.flux)))
        else:
            scale[rows] = np.exp(np.log(found[some] / errors[some]).mean(axis=1))
    for row, _ in each_of(result.counts):
        kind[row] = "counts"
        if stated is not None:  # the error of one pixel may be zero
            scale[row] = np.divide(*(np.linalg.norm(x[row, good[row]]) for x in (sigma, stated)))
    return {
        "noise_model": kind,
        "noise_sigma": size,
        "noise_scale": scale,
        "noise_correlation": result.noise.correlation().mean(axis=1),
    }


def _shape(flux: Floats, clean: Floats) -> np.ndarray:
    """How the variance of the finest residuals changes along each spectrum."""
    step, bright = np.abs(np.diff(flux - clean)), np.maximum(clean[:, 1:], 0)
    if step.shape[1] < PARTS**2:
        return np.full(len(flux), "constant")
    with np.errstate(invalid="ignore", divide="ignore"):  # what is constant gives NaN: no trend
        power = (step / step.mean(axis=1, keepdims=True)) ** 2
        power /= power.mean(axis=1, keepdims=True)
        bright = bright / bright.mean(axis=1, keepdims=True) - 1
        norm = np.linalg.norm(bright, axis=1)
        share, error = np.sum(power * bright, axis=1) / norm**2, power.std(axis=1) / norm
    photon = share > np.maximum(PHOTON_SHARE, SIGNIFICANT * error)
    power[photon] /= 1 + np.minimum(share[photon, None], 0.95) * bright[photon]
    parts = power[:, : step.shape[1] // PARTS * PARTS].reshape(len(flux), PARTS, -1)
    means = parts.mean(axis=2)
    chance = 3 * SIGNIFICANT * parts.std(axis=(1, 2)) / np.sqrt(parts.shape[2])
    drifts = (means.max(axis=1) > DRIFT * means.min(axis=1)) & (np.ptp(means, axis=1) > chance)
    return np.where(drifts, "drifting", np.where(photon, "photon", "constant"))
