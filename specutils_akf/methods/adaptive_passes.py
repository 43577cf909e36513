"""The two wavelet-Kalman passes of the adaptive method.

Both give each level a Kalman smoother, with noise variance R and a signal variance S
that vary from pixel to pixel. The first takes S from a mixture fitted to the level. The
second, in a shorter wavelet, takes S from the result of the first, which places it far
more precisely.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import kalman
from ..numerics.arrays import Floats
from ..numerics.jit import kernel
from ..numerics.mixture import signal_share
from ..numerics.windows import block_mean, product, spread, three_point, triangle
from ..numerics.zero_phase import detail_variance, merge, split

# The transform stops one level after signal exceeds noise by this factor nearly
# everywhere: from there on every gain would be one.
DOMINANT = 20.0
NEARLY_EVERYWHERE = 0.97
# Limit on the transition M. Beyond it a smoother rings.
MAX_TRANSITION = 0.8
# Line profiles are one-sided, so fine structure sits in the dips of an absorption
# spectrum and the peaks of an emission one. The fitted tilt of log S is multiplied by
# this, since its one-step fit falls short.
TILT = 1.2
# Prior information that holds an ill-determined tilt near zero.
TILT_PRIOR = 1.5
# Second-pass S: parts of the first pass's squared coefficients and of their error variance.
PILOT_WEIGHT = 0.9
ERROR_WEIGHT = 0.2
# The short wavelet lets strong signal leak into levels of pure noise. Its input is first
# cleared of what the long wavelet finds to be less than this share signal.
CLEARED_SHARE = 0.02
# Weight of the first pass in the result where a level is Gaussian, for which it is the
# better estimate, and where it is sparse; and the sparsity halfway between.
FIRST_IF_DENSE = 0.6
FIRST_IF_SPARSE = -0.3
HALF_SPARSE = 0.025
# Squared coefficients are averaged with those this many 2**level pixels away, which is
# half the period of their oscillation. In the finest level a pixel is too far: less weight.
BRIDGE = 0.7
FINEST_SIDE = 0.15
# The error estimate is this part the first pass's, and the rest the second's.
ERROR_FROM_FIRST = 0.6


class Pilot(NamedTuple):
    """What the first pass found. Two-dimensional arrays have a row per level."""

    flux: Floats
    cleared: Floats
    share: Floats
    tilt: Floats
    sparsity: Floats


@kernel
def _local_energy(values: Floats, size: int) -> Floats:
    """One mean per independent coefficient, over it and about three of its neighbours."""
    return three_point(three_point(block_mean(values, size), np.int64(1), 0.25), np.int64(1), 0.25)


@kernel
def _transition(x: Floats, S: Floats, R: Floats, stride: int) -> float:
    """M: the correlation of successive independent coefficients.

    Power that falls with frequency makes it negative; a positive value is chance.
    """
    z = np.empty(x.size)
    total = 4.0 * stride  # a prior of four uncorrelated coefficients
    for i in range(x.size):
        z[i] = x[i] / np.sqrt(S[i] + R[i])
        total += z[i] * z[i]
    following, lagged = z[stride:], 0.0
    for i in range(following.size):
        lagged += z[i] * following[i]
    return min(max(lagged / total, -MAX_TRANSITION), 0.0)


@kernel
def _fit_tilt(context: Floats, d: Floats, share: Floats, R: Floats, stride: int) -> Floats:
    """Change in log S that the sign and size of the coarser signal predict."""
    n = d.size
    blocks = triangle(block_mean(product(context, context), 4 * stride), np.int64(2))
    tilt = spread(blocks, 4 * stride, n)
    score, information = 0.0, 0.0
    for i in range(n):
        tilt[i] = context[i] / np.sqrt(tilt[i] + 1e-6 * R[i])
        lever = share[i] * tilt[i]
        score += lever * (d[i] * d[i] * (1 - share[i]) / R[i] - 1)
        information += lever * lever
    slope = score / (information + 2 * stride * TILT_PRIOR)
    for i in range(n):
        tilt[i] = min(max(slope * tilt[i], -2.0), 2.0)
    return tilt


@kernel
def _exp(x: float) -> float:
    """exp(x) to a few percent for abs(x) < 3, in a form that vectorises."""
    return ((8 + x) / (8 - x)) ** 4


@kernel
def first_pass(
    flux: Floats, variance: Floats, taps: Floats, passed: Floats, may_stop: bool
) -> Pilot:
    """Estimate each level from its own statistics.

    ``passed`` is the share of the noise variance in each level, and sets the greatest
    depth.
    """
    n = flux.size
    details, noises, shares = [flux], [variance], [variance]  # seeds that type the lists
    details.pop(), noises.pop(), shares.pop()
    sparsity = np.zeros(passed.size)
    smooth, dominated = flux, 0
    for level in range(passed.size):
        stride = 2 << level
        smooth, d = split(smooth, taps, level)
        R = detail_variance(variance, taps, level, passed[level])
        variance = three_point(variance, 1 << level, 0.25)
        energy, noise = _local_energy(product(d, d), stride), _local_energy(R, stride)
        blocks, sparsity[level] = signal_share(energy, noise)
        details.append(d)
        noises.append(R)
        shares.append(spread(blocks, stride, n))
        strong = 0
        for i in range(energy.size):
            strong += energy[i] > DOMINANT * noise[i]
        dominated += strong > NEARLY_EVERYWHERE * energy.size
        if may_stop and dominated == 2:
            break

    depth = len(details)
    all_shares, tilts = np.empty((depth, n)), np.empty((depth, n))
    removed, cleared = np.zeros(n), np.zeros(n)
    context, parent, S, waste = np.zeros(n), np.zeros(n), np.empty(n), np.empty(n)
    for level in range(depth - 1, -1, -1):
        stride, d, R, share = 2 << level, details[level], noises[level], shares[level]
        for i in range(n):
            share[i] = min(max(share[i], 1e-6), 1 - 1e-12)
        tilt = _fit_tilt(context, d, share, R, stride)
        for i in range(n):
            S[i] = R[i] * share[i] / (1 - share[i]) * _exp(TILT * tilt[i])
        x = kalman.smooth(d, S, R, _transition(product(d, share), S, R, stride), stride)
        for i in range(n):
            context[i], parent[i] = x[i] + parent[i], x[i]
        for i in range(n):
            all_shares[level, i], tilts[level, i] = share[i], tilt[i]
        for i in range(n):
            rest = CLEARED_SHARE * (1 - share[i])
            waste[i], x[i] = d[i] * rest / (share[i] + rest), d[i] - x[i]
        removed = merge(removed, x, taps, level)
        cleared = merge(cleared, waste, taps, level)
    for i in range(n):
        removed[i], cleared[i] = flux[i] - removed[i], flux[i] - cleared[i]
    return Pilot(removed, cleared, all_shares, tilts, sparsity)


@kernel
def second_pass(
    pilot: Pilot,
    variance: Floats,
    taps: Floats,
    passed: Floats,
    suspected: Floats,
    left_over: float,
) -> tuple[Floats, Floats]:
    """Refine the first pass. Returns the flux and its expected squared error.

    ``suspected`` is like ``passed``, for the error alone. ``left_over`` is the share of the
    noise variance below the deepest level.
    """
    depth, n = pilot.share.shape
    smooth, guide = pilot.cleared, pilot.flux
    wastes = [smooth]
    wastes.pop()
    error = np.zeros(n)
    for level in range(depth):
        stride, share, tilt = 2 << level, pilot.share[level], pilot.tilt[level]
        smooth, d = split(smooth, taps, level)
        guide, first = split(guide, taps, level)
        R = detail_variance(variance, taps, level, passed[level])
        variance = three_point(variance, 1 << level, 0.25)
        step = int(BRIDGE * (1 << level) + 0.5)
        S = three_point(product(first, first), step, 0.25 if level else FINEST_SIDE)
        for i in range(n):
            S[i] = PILOT_WEIGHT * S[i] + ERROR_WEIGHT * share[i] * R[i]
            S[i] *= _exp(TILT * tilt[i])
        x = kalman.smooth(d, S, R, _transition(first, S, R, stride), stride)
        dense = HALF_SPARSE / (HALF_SPARSE + pilot.sparsity[level])
        weight = FIRST_IF_SPARSE + (FIRST_IF_DENSE - FIRST_IF_SPARSE) * dense
        for i in range(n):
            x[i] = d[i] - x[i] - weight * (first[i] - x[i])
        caution = max(suspected[level] / passed[level], 1.0)
        for i in range(n):
            kept = ERROR_FROM_FIRST * share[i] + (1 - ERROR_FROM_FIRST) * S[i] / (S[i] + R[i])
            error[i] += caution * kept * R[i]
        wastes.append(x)

    removed = np.zeros(n)
    for level in range(depth - 1, -1, -1):
        removed = merge(removed, wastes[level], taps, level)
    for i in range(n):
        removed[i] = pilot.cleared[i] - removed[i]
        error[i] += left_over * variance[i]
    return removed, error
