"""The second pass of the adaptive method.

It works in a shorter wavelet and takes S from the first pass's result, which places it far
more precisely.
"""

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.jit import kernel
from ..numerics.windows import (
    difference,
    doubled,
    halved,
    product,
    three_point,
)
from ..numerics.zero_phase import detail_variance, merge, split
from .adaptive_first import Pilot
from .adaptive_level import FULL_RATE, smoothed, tilted
from .adaptive_lines import COARSE, Lines, without_lines

# Second-pass S: parts of the first pass's squared coefficients and of their error variance.
PILOT_WEIGHT = 0.9
ERROR_WEIGHT = 0.2
# Weight of the first pass in the result where a level is Gaussian, for which it is the
# better estimate, and where it is sparse; and the sparsity halfway between.
FIRST_IF_DENSE = 0.6
FIRST_IF_SPARSE = -0.3
HALF_SPARSE = 0.025
# Squared coefficients are averaged with those this many 2**level pixels away, which is
# half the period of their oscillation. In the finest level a pixel is too far: less weight.
BRIDGE = 0.7
FINEST_SIDE = 0.15
# Where S exceeds R by this factor there is a line, whose coefficient at best halves from one
# level to the next. The next level's S is at least this share of the excess.
SURE = 3.0
INHERITED = 0.5
# Averaging over all shifts of the transform leaves this share of one shift's squared error.
SHIFT_GAIN = 0.9


@kernel
def second_pass(
    pilot: Pilot,
    lines: Lines,
    taps: Floats,
    passed: Floats,
    suspected: Floats,
    left_over: float,
) -> tuple[Floats, Floats]:
    """Refine the first pass. Returns the flux and its expected squared error.

    ``suspected`` is like ``passed``, for the error alone. ``left_over`` is the share of the
    noise variance below the deepest level.
    """
    smooth, guide, variance = pilot.cleared, pilot.flux, lines.fine
    inherited = np.zeros(variance.size)
    levels = []
    for level in range(len(pilot.share)):
        octave, share, tilt = min(level, FULL_RATE), pilot.share[level], pilot.tilt[level]
        if level == COARSE:
            smooth, guide = without_lines(smooth, lines, taps), without_lines(guide, lines, taps)
            variance, inherited = lines.coarse, np.zeros(inherited.size)
        if level > FULL_RATE:
            smooth, guide = halved(smooth), halved(guide)
            variance, inherited = halved(variance), halved(inherited)
        n, stride = smooth.size, 2 << octave
        smooth, d = split(smooth, taps, octave)
        guide, first = split(guide, taps, octave)
        R = detail_variance(variance, taps, octave, passed[level])
        variance = three_point(variance, 1 << octave, 0.25)
        step = int(BRIDGE * (1 << octave) + 0.5)
        S = three_point(product(first, first), step, 0.25 if level else FINEST_SIDE)
        for i in range(n):
            S[i] = PILOT_WEIGHT * S[i] + ERROR_WEIGHT * share[i] * R[i]
            S[i] = max(S[i] * tilted(tilt[i]), inherited[i])
            inherited[i] = INHERITED * max(S[i] - SURE * R[i], 0.0)
        x = smoothed(d, first, S, R, stride)
        dense = HALF_SPARSE / (HALF_SPARSE + pilot.sparsity[level])
        weight = FIRST_IF_SPARSE + (FIRST_IF_DENSE - FIRST_IF_SPARSE) * dense
        for i in range(n):
            x[i] = d[i] - x[i] - weight * (first[i] - x[i])
        # A Wiener estimate's squared error is its gain times R, smoothing bias included.
        factor = SHIFT_GAIN * max(suspected[level] / passed[level], 1.0)
        for i in range(n):
            R[i] *= factor * (dense * share[i] + (1 - dense) * S[i] / (S[i] + R[i]))
        levels.append((x, R))

    removed, error = np.zeros(variance.size), np.empty(variance.size)
    for i in range(error.size):
        error[i] = left_over * variance[i]
    for level in range(len(levels) - 1, -1, -1):
        waste, own_error = levels[level]
        if removed.size < waste.size:
            removed, error = doubled(removed, waste.size), doubled(error, waste.size)
        removed = merge(removed, waste, taps, min(level, FULL_RATE))
        for i in range(error.size):
            error[i] += own_error[i]
    return difference(pilot.cleared, removed), error
