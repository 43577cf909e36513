"""Describe the noise that was found, for ``meta["akf"]``. Nothing here changes a result."""

import numpy as np

from ...numerics.arrays import Bools, Floats

# A trend is named if it is this many sigma from none,
SIGNIFICANT = 3.0
# and if the flux explains this share of the variance, or the variance drifts by this factor.
PHOTON_SHARE = 0.4
DRIFT = 1.5
PARTS = 8


def of_noise(
    flux: Floats,
    stated: Floats | None,
    good: Bools,
    clean: Floats,
    noise: Floats,
    correlation: Floats,
) -> dict[str, float | str]:
    """The ``noise_`` keys, from the sigma and the correlation that were found at each pixel."""
    some = np.flatnonzero(good)
    some = some[:: some.size // 128 | 1]
    scale = np.nan if stated is None else np.exp(np.mean(np.log(noise[some] / stated[some])))
    return {
        "noise_model": _shape(flux[good], clean[good]) if stated is None else "stated",
        "noise_sigma": float(np.sort(noise[some])[some.size // 2]),
        "noise_scale": float(scale),
        "noise_correlation": float(np.clip(np.mean(correlation[some], dtype=float), -1, 1)),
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
    means, chance = parts.mean(axis=1), 2 * SIGNIFICANT * parts.std() / np.sqrt(parts.shape[1])
    if means.max() > DRIFT * means.min() and np.ptp(means) > chance:
        return "drifting"
    return "photon" if photon else "constant"
