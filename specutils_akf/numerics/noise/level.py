"""How the noise varies along a spectrum that states no errors."""

import numpy as np

from ..arrays import Floats
from ..jit import kernel
from ..windows import triangle

# Log-likelihood that photon noise, and then a drift, must gain to be believed.
COST_PHOTON = 2.0
COST_DRIFT = 4.0
# Shares of the mean variance that follow the flux. None is quite one, so that the
# variance stays positive where the flux is not.
PHOTON_SHARES = np.array([0.0, 0.25, 0.5, 0.75, 0.9, 0.98])
# Windows count as lines, not noise, beyond this many standard deviations of their power.
CLIP = 4.0


@kernel
def _robust_fit(ratio: Floats, limit: float) -> float:
    """Mean of ``ratio`` with values capped at ``limit`` times that mean."""
    mean = np.inf
    for _ in range(60):
        total = 0.0
        for w in range(ratio.size):
            total += min(ratio[w], limit * mean) / ratio.size
        if total > 0.995 * mean:
            break
        mean = total
    return mean


@kernel
def _log_likelihood(power: Floats, model: Floats, dof: float, limit: float) -> float:
    """Chi-squared log-likelihood, with a logarithmic tail beyond ``limit``."""
    total = 0.0
    for w in range(power.size):
        ratio = power[w] / model[w]
        total -= np.log(model[w]) + (ratio if ratio < limit else limit + np.log(ratio / limit))
    return total * dof / 2


@kernel
def fit_level(power: Floats, brightness: Floats, dof: float) -> tuple[float, Floats, bool]:
    """Fit noise power per window as drift * (1 - share + share * brightness).

    ``power`` has ``dof`` degrees of freedom. Returns the share, the drift, and whether
    the drift is other than constant.
    """
    m = power.size
    limit = 1 + CLIP * np.sqrt(2 / dof)
    best, best_share, best_mean = -np.inf, 0.0, 1.0
    model, ratio = np.empty(m), np.empty(m)
    for share in PHOTON_SHARES:
        for w in range(m):
            model[w] = 1 - share + share * brightness[w]
            ratio[w] = power[w] / model[w]
        mean = _robust_fit(ratio, limit)
        for w in range(m):
            model[w] *= mean
        score = _log_likelihood(power, model, dof, limit) - (COST_PHOTON if share else 0.0)
        if score > best:
            best, best_share, best_mean = score, share, mean

    for w in range(m):
        ratio[w] = power[w] / (1 - best_share + best_share * brightness[w])
    drift = np.full(m, best_mean)
    best, drifts = _log_likelihood(ratio, drift, dof, limit) + COST_DRIFT, False
    trial = drift
    for octaves in range(min(int(np.log2(m)) - 1, 9), 2, -1):
        for _ in range(3):
            for w in range(m):
                model[w] = min(ratio[w], limit * trial[w])
            trial = triangle(model, octaves)
        # A triangle of half-width h fits m / h values; each costs Akaike's one, doubled.
        score = _log_likelihood(ratio, trial, dof, limit) - 2 * m / (1 << octaves)
        if score > best:
            best, drift, drifts = score, trial, True
    return best_share, drift, drifts
