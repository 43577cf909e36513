"""Decide how much of a power spectrum is noise, and how sure that is."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .colour import family, fit_noise
from .periodogram import BINS_PER_VALUE, probe, quiet_spectrum

# If both upper quarters of the spectrum are this close to the stated variance, the noise is
# white and nothing else is tried.
AS_STATED = 0.1
# Cost, in chi-squared, of a correlation; more where no stated errors can back it up.
COST_CORRELATION = 4.0
COST_CORRELATION_BLIND = 8.0
# Stated errors back up a correlated reading whose variance is at most this many times theirs.
BACKED = 2.5
# White noise is a fair alternative if the spectrum ends level, if it has at least this share
# of the stated variance, or if the correlated reading has less than the second share.
FAIR_WHITE = 0.2
BARELY_BACKED = 0.02
# Frequencies count as noise where it makes up this share of the power.
PURE = 0.75
# The spectrum ends level if, from 0.37 to 0.44 cycles per pixel, it is within this factor
# of the noise.
LEVEL = 1.6
# In line forests the power at different frequencies rises and falls together along the
# spectrum, with a correlation above this; in Gaussian noise it is zero.
BURSTY = 0.13
# Against a backed reading, frequencies count where it claims this share of the power.
CLAIMED = 0.3


class Reading(NamedTuple):
    """The noise autocovariance that is proved, the most that is suspected, and the spectrum."""

    proved: Floats
    suspected: Floats
    observed: Floats


def read_noise(power: Floats, level: Floats, *, stated: bool, white_only: bool = False) -> Reading:
    """Read the power in windows, in units of ``level``, which may be ``stated`` errors."""
    observed, quiet = quiet_spectrum(power, level)
    shapes, windows = family(), int(quiet.sum())
    white = fit_noise(observed, windows, stated, shapes, np.inf)
    deviation = max(abs(observed[-4:].mean() - 1), abs(observed[-8:-4].mean() - 1))
    if white_only or (stated and deviation < AS_STATED):
        return Reading(white, white, observed)
    cost = COST_CORRELATION if stated else COST_CORRELATION_BLIND
    best = fit_noise(observed, windows, stated, shapes, cost)
    if best[1] <= 0:
        return Reading(best, best, observed)

    # A forest of narrow lines has the same mean spectrum as correlated noise, but comes in
    # bursts. A reading that the stated errors back up stands unless it is shown bursty and
    # white noise is a fair alternative. Any other must be shown steady: too little
    # smoothing is the lesser harm.
    backed = stated and best[0] < BACKED
    share = probe().response @ best / observed
    disputed = np.clip(share - white[0] / observed, 0, 1) * (share > (CLAIMED if backed else PURE))
    bursts, error = _burstiness((power / level)[:, quiet] / observed[:, None], disputed)
    if backed:
        fair = ends_level(observed, white[0]) or white[0] > FAIR_WHITE or best[0] < BARELY_BACKED
        stands = not fair or bursts - 2 * error < 2 * BURSTY
    else:
        stands = max(bursts, 0) + error < BURSTY
    if stands:
        return Reading(best, best, observed)
    # Where white noise accounts for the stated errors, there is no cause to suspect more.
    return Reading(white, white if stated and white[0] > PURE else best, observed)


def ends_level(observed: Floats, floor: float) -> bool:
    """Whether white noise of this variance is in plain view at the highest frequencies."""
    return bool(observed[-5:-2].mean() < LEVEL * floor)


def _burstiness(power: Floats, disputed: Floats) -> tuple[float, float]:
    """Correlation between frequencies of their ``disputed`` share of power, and its error."""
    weights = np.triu(np.outer(disputed, disputed), 2)  # adjacent bins overlap
    leverage = np.sum(weights**2)
    if leverage == 0:
        return 0.0, np.inf
    softened = np.log(power + 0.2)  # so that neither a line nor a null dominates
    softened -= softened.mean(axis=1, keepdims=True)
    softened /= np.linalg.norm(softened, axis=1, keepdims=True) + 1e-30
    together = np.sum(weights * (softened @ softened.T)) / leverage
    error = BINS_PER_VALUE / np.sqrt(leverage * power.shape[1])
    return together, error
