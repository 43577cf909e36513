"""Describe the noise that was found, for ``meta["akf"]``. Nothing here changes a result."""

import numpy as np

from ...numerics.arrays import Bools, Floats

# A trend is named if it is this many sigma from none,
SIGNIFICANT = 2.3
# and if the flux explains this share of the variance, or the variance drifts by this factor.
PHOTON_SHARE = 0.4
DRIFT = 1.5
PARTS = 8
# The error bars are about this many times the RMS error.
CAUTION = 1.15


def of_noise(
    flux: Floats, stated: Floats | None, good: Bools, clean: Floats, error: Floats, noise: Floats
) -> dict[str, float | str]:
    """The ``noise_`` keys. The noise is what was removed, and the error that remains."""
    removed = np.clip((flux - clean)[good] / noise[good], -5, 5)
    left = np.minimum(error[good] / (CAUTION * noise[good]), 1) ** 2
    power = np.mean(removed**2 + left)
    # What remains is smooth, and the more so the less there is of it.
    lagged = np.mean(removed[1:] * removed[:-1]) + np.mean(left * np.sinc(left))
    some = np.flatnonzero(good)[:: removed.size // 128 | 1]
    sigma = noise[some] * np.sqrt(power)
    scale = np.nan if stated is None else np.exp(np.mean(np.log(sigma / stated[some])))
    return {
        "noise_model": _shape(flux[good], clean[good]) if stated is None else "stated",
        "noise_sigma": float(np.sort(sigma)[some.size // 2]),
        "noise_scale": float(scale),
        "noise_correlation": float(np.clip(lagged / power, -1, 1)),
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
