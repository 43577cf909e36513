"""Make noisy and missing pixels count for less.

A wavelet transform cannot weight its input. Moving a pixel part of the way towards a
first estimate has the same effect: it is one expectation-maximisation step of the
weighted fit.
"""

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..numerics.jit import kernel
from ..numerics.windows import triangle

# A pixel is compared with those within 2**this pixels: several widths of a sky line.
BASELINE_OCTAVES = 5
# Pixels up to this factor noisier than their neighbours keep their full weight.
TOLERANCE = 1.15
# Errors taken from observed counts rise with the noise in the same pixel, and weighting
# by them biases the flux low. The tolerance grows as exp(this * their coupling).
COUPLING_GUARD = 8.0
# Where the first estimate follows single pixels there is a line, and nothing is moved.
LINE_GUARD = 2.0
# A moved pixel's variance goes as its weight to this power: 2 would hold if the estimate
# that it moves towards had no error, and 1 is the error of an exact weighted fit.
VARIANCE_POWER = 1.5


@kernel
def pixel_weights(flux: Floats, variance: Floats, good: Bools) -> Floats:
    """Weights from 0 to 1, relative to the precision of the neighbouring pixels."""
    n = flux.size
    precision, coupling, moved = np.empty(n), np.zeros(n), np.zeros(n)
    for i in range(n):
        precision[i] = 1 / variance[i]
    for i in range(n - 1):
        direction = np.sign(flux[i + 1] - flux[i])
        change = (variance[i + 1] - variance[i]) / (variance[i + 1] + variance[i])
        coupling[i], moved[i] = direction * change, abs(direction)
    baseline = triangle(precision, np.int64(BASELINE_OCTAVES))
    coupling = triangle(coupling, np.int64(BASELINE_OCTAVES + 2))
    moved = triangle(moved, np.int64(BASELINE_OCTAVES + 2))
    for i in range(n):
        guard = 1 + COUPLING_GUARD / 16 * max(coupling[i], 0.0) / (moved[i] + 1e-9)
        precision[i] = min(TOLERANCE * guard**16 * precision[i] / baseline[i], 1.0) * good[i]
    return precision


@kernel
def reweight(
    flux: Floats, variance: Floats, weights: Floats, estimate: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """Move pixels towards ``estimate``; returns the new flux and its variance.

    ``share`` is the estimate's signal share in each level, finest first.
    """
    n = flux.size
    leverage = np.zeros(n)
    for level in range(share.shape[0]):
        for i in range(n):
            leverage[i] += share[level, i] / (2 << level)
    moved, reduced = np.empty(n), np.empty(n)
    for i in range(n):
        weight = weights[i]
        if weight > 0:
            weight += (1 - weight) * min((LINE_GUARD * leverage[i]) ** 2, 1.0)
        moved[i] = estimate[i] + weight * (flux[i] - estimate[i])
        reduced[i] = variance[i] * (weight**VARIANCE_POWER if 0 < weight < 1 else 1.0)
    return moved, reduced
