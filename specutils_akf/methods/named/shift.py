"""How far a set of names may move from the stated redshift, given the lines that were seen.

A name that falls on a line is evidence for a velocity only as far as that would not happen by
chance, which depends on how many other lines there are.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats

# A line lies within this fraction of its FWHM of its name, as a Gaussian sigma.
SCATTER_IN_FWHM = 0.25
# Before the data are seen, this fraction of the names have no line.
ABSENT = 0.5
# A spectrum that shows no other line is still expected to have this many that no name accounts for.
STRAY_LINES = 0.02
# The names move only to a velocity with this posterior probability. Half of the prior is for the
# stated redshift, and the rest is a Gaussian whose sigma is half of the tolerance.
SURE = 0.9
# The velocities that are tried are at most this many.
MOST_VELOCITIES = 4001


class Peaks(NamedTuple):
    """Lines that were seen: their ``positions`` and ``fwhm`` in km/s, and their ``strengths``."""

    positions: Floats
    fwhm: Floats
    strengths: Floats


def common_shift(peaks: Peaks, wanted: Floats, span: float, tolerance: float) -> float:
    """In km/s, for names at the ``wanted`` positions in a spectrum that is ``span`` km/s long."""
    if not (tolerance and peaks.positions.size and wanted.size):
        return 0.0
    scatter = SCATTER_IN_FWHM * peaks.fwhm
    count = min(int(2 * tolerance / np.quantile(scatter, 0.1)) + 1, MOST_VELOCITIES // 2)
    velocities = np.linspace(-tolerance, tolerance, 2 * count + 1)
    rivals = _rivals(peaks.strengths)
    log_odds, scatters = np.zeros(velocities.size), []
    for position in wanted.tolist():
        apart = peaks.positions - position
        near = np.flatnonzero(np.abs(apart) < tolerance + peaks.fwhm)
        misses = (apart[near, None] - velocities) / scatter[near, None]
        densities = np.exp(-0.5 * np.minimum(misses**2, 100)) / scatter[near, None]
        odds = span / rivals[near] @ densities / np.sqrt(2 * np.pi)
        log_odds += np.log(ABSENT + (1 - ABSENT) * odds)
        scatters += scatter[near].tolist()
    if not scatters:
        return 0.0
    usual, likelihood = float(np.median(scatters)), np.exp(log_odds - log_odds.max())
    stated = _gaussian(velocities, usual) * likelihood
    posterior = stated + _gaussian(velocities, tolerance / 2) * likelihood
    best = velocities[posterior.argmax()]
    is_at_best = np.abs(velocities - best) < usual / SCATTER_IN_FWHM
    if posterior[is_at_best].sum() > SURE * posterior.sum():
        return float(best)
    return float(velocities[stated.argmax()])


def _rivals(strengths: Floats) -> Floats:
    """How many others are like each line. A weaker one counts by its relative strength."""
    order = np.argsort(strengths)
    ordered, rivals = strengths[order], np.empty(strengths.size)
    weaker = (np.cumsum(ordered) - ordered) / (ordered + 1e-300)
    rivals[order] = weaker + np.arange(strengths.size)[::-1] + STRAY_LINES
    return rivals


def _gaussian(velocities: Floats, sigma: float) -> Floats:
    """A prior that sums to one."""
    density = np.exp(-0.5 * np.minimum((velocities / sigma) ** 2, 200))
    return density / density.sum()
