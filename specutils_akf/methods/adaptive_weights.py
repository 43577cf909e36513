"""Make noisy pixels count for less.

A wavelet transform cannot weight its input. Moving a noisy pixel part of the way towards
the weighted mean of its neighbours has nearly the same effect. It is not moved where the
spectrum has real structure, such as an emission line on top of a sky line.
"""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..numerics.jit import kernel, variable
from ..numerics.windows import product, running_median, triangle
from .base import FEWEST_WAVELET_PIXELS

# A pixel is compared with those within 2**this pixels: several widths of a sky line.
BASELINE_OCTAVES = 5
# No pixel counts for more than this many usual ones, or it would drag its neighbours along.
MOST_PRECISE = 3.0
# A sigma this many times the range of the well-measured flux says nothing at all.
USELESS = 3.0
# Pixels up to this factor noisier than their neighbours keep their full weight.
TOLERANCE = 1.15
# Errors taken from observed counts rise with the noise in the same pixel, and weighting
# by them biases the flux low. The tolerance grows as exp(this * their coupling).
COUPLING_GUARD = 8.0
# The local mean reaches 2**this pixels each way, past the wings of a sky line.
MEAN_OCTAVES = 3
# Noise alone scatters about it by this share of its variance, being part of it.
EXPECTED = 0.75
# Real structure about that mean is estimated over twice the reach, and multiplied by this
# for safety, since it comes in bursts.
STRUCTURE_GUARD = 8.0
# A pixel's own squared deviation, in sigmas, starts to protect it here, and does so fully here.
SURPRISING = 7.5
CERTAIN = 40.0
# A moved pixel's variance goes as its weight to this power: 2 would hold if the mean that
# it moves towards had no error, and 1 is the error of an exact weighted fit.
VARIANCE_POWER = 1.25


def informative(flux: Floats, sigma: Floats, good: Bools) -> Bools:
    """The good pixels, less those that a pipeline has marked as bad by a huge sigma."""
    if sigma.max() < 10 * sigma.min():
        return good
    measured = flux[good & (sigma <= 3 * np.median(sigma[good]))]
    huge = sigma > USELESS * max(np.ptp(measured), 3 * np.median(sigma[good]))
    # The photon noise of a giant line is huge too, but the line stands far above it.
    kept = good & ~(huge & (np.abs(flux - measured.mean()) < 5 * sigma))
    return kept if kept.sum() >= FEWEST_WAVELET_PIXELS else good


@kernel
def _pixel_weights(flux: Floats, variance: Floats, precision: Floats, good: Bools) -> Floats:
    """Weights from 0 to 1, relative to the precision of the neighbouring pixels."""
    n = flux.size
    weights, coupling, moved = np.empty(n), np.zeros(n), np.zeros(n)
    for i in range(n - 1):
        direction = np.sign(flux[i + 1] - flux[i])
        change = (variance[i + 1] - variance[i]) / (variance[i + 1] + variance[i])
        coupling[i], moved[i] = direction * change, abs(direction)
    baseline = triangle(precision, variable(BASELINE_OCTAVES))
    coupling = triangle(coupling, variable(BASELINE_OCTAVES + 2))
    moved = triangle(moved, variable(BASELINE_OCTAVES + 2))
    for i in range(n):
        guard = 1 + COUPLING_GUARD / 16 * max(coupling[i], 0.0) / (moved[i] + 1e-9)
        weights[i] = min(TOLERANCE * guard**16 * precision[i] / baseline[i], 1.0) * good[i]
    return weights


@kernel
def reweight(flux: Floats, variance: Floats, good: Bools) -> tuple[Floats, Floats]:
    """The moved flux and its variance. Unusable pixels are already filled, and stay."""
    n, precision = flux.size, np.empty(flux.size)
    for i in range(n):
        precision[i] = 1 / variance[i]
    usual = running_median(precision)
    for i in range(n):
        precision[i] = min(precision[i], MOST_PRECISE * usual[i])
    weights = _pixel_weights(flux, variance, precision, good)
    lowered = 0
    for i in range(n):
        lowered += 0 < weights[i] < 1
    if lowered == 0:
        return flux, variance
    for i in range(n):
        precision[i] *= weights[i] + 1e-6
    mean = _weighted_mean(flux, precision, variable(MEAN_OCTAVES))
    surprise, excess = np.empty(n), np.empty(n)
    for i in range(n):
        surprise[i] = (flux[i] - mean[i]) ** 2 / variance[i]
        excess[i] = variance[i] * (surprise[i] - EXPECTED)
    structure = _weighted_mean(excess, precision, variable(MEAN_OCTAVES + 1))
    surprise = triangle(surprise, variable(1))

    reduced = np.empty(n)
    for i in range(n):
        real = STRUCTURE_GUARD * max(structure[i], 0.0)
        own = min((surprise[i] - SURPRISING) / (CERTAIN - SURPRISING), 1.0)
        weight = weights[i] if weights[i] > 0 else 1.0
        weight += (1 - weight) * max(real / (real + variance[i]), own)
        mean[i] += weight * (flux[i] - mean[i])
        reduced[i] = variance[i] * (weight**VARIANCE_POWER if weight < 1 else 1.0)
    return mean, reduced


@kernel
def _weighted_mean(values: Floats, weights: Floats, octaves: int) -> Floats:
    mean, total = triangle(product(values, weights), octaves), triangle(weights, octaves)
    for i in range(mean.size):
        mean[i] /= total[i]
    return mean
