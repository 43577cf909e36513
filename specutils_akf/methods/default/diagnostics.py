"""Describe the noise that was found, for ``meta["akf"]``. Nothing here changes a result."""

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.order import middle
from ..base import Samples
from .stretch import Denoised

# A trend is named if it is this many sigma from none,
SIGNIFICANT = 2.3
# and if the flux explains this share of the variance, or the variance drifts by this factor.
PHOTON_SHARE = 0.4
DRIFT = 1.5
PARTS = 8


def of_noise(samples: Samples, result: Denoised) -> dict[str, float | str]:
    """The ``noise_`` keys."""
    noise, good, stated = result.noise, result.good, samples.sigma
    some = np.flatnonzero(good)
    some = some[:: some.size // 256 | 1]
    scale, kind = np.nan, "counts"
    if stated is not None and noise.counts is not None:  # the error of one pixel may be zero
        scale = float(np.linalg.norm(noise.sigma[good]) / np.linalg.norm(stated[good]))
    elif stated is not None:
        scale, kind = np.exp(np.mean(np.log(noise.sigma[some] / stated[some]))), "stated"
    elif noise.counts is None:
        kind = _shape(samples.flux[good], result.flux[good])
    return {
        "noise_model": kind,
        "noise_sigma": middle(noise.sigma[some]),
        "noise_scale": float(scale),
        "noise_correlation": float(noise.correlation.mean()),
    }


def _shape(flux: Floats, clean: Floats) -> str:
    """How the variance of the finest residuals changes along the spectrum."""
    step, bright = np.abs(np.diff(flux - clean)), np.maximum(clean[1:], 0)
    if step.size < PARTS**2 or not step.any():
        return "constant"
    power, expected, photon = (step / step.mean()) ** 2, np.ones(step.size), False
    power /= power.mean()
    if np.ptp(bright) > 0:
        bright = bright / bright.mean() - 1
        share, error = power @ bright / (bright @ bright), power.std() / np.linalg.norm(bright)
        if photon := share > max(PHOTON_SHARE, SIGNIFICANT * error):
            expected += min(share, 0.95) * bright
    parts = (power / expected)[: step.size // PARTS * PARTS].reshape(PARTS, -1)
    means, chance = parts.mean(axis=1), 3 * SIGNIFICANT * parts.std() / np.sqrt(parts.shape[1])
    if means.max() > DRIFT * means.min() and np.ptp(means) > chance:
        return "drifting"
    return "photon" if photon else "constant"
