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
from ..numerics.jit import kernel, unsigned, variable
from ..numerics.mixture import signal_share
from ..numerics.windows import (
    block_mean,
    difference,
    doubled,
    halved,
    mirrored,
    product,
    spread,
    three_point,
    triangle,
)
from ..numerics.zero_phase import detail_variance, merge, split
from .adaptive_lines import COARSE, Lines, without_lines

# Beyond this level, each is kept at half the rate of the one before: 16 samples for each
# independent coefficient. That halves the time, and leaves in 2% of what should be removed.
FULL_RATE = 3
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
# The finest level may have more S than the next only if its signal share is beyond this.
DOUBTFUL = 0.85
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
# Where S exceeds R by this factor there is a line, whose coefficient at best halves from one
# level to the next. The next level's S is at least this share of the excess.
SURE = 3.0
INHERITED = 0.5
# Averaging over all shifts of the transform leaves this share of one shift's squared error.
SHIFT_GAIN = 0.9


class Pilot(NamedTuple):
    """What the first pass found. Two-dimensional arrays have a row per level,
    of which the levels beyond `FULL_RATE` use only the start.
    """

    flux: Floats
    cleared: Floats
    share: Floats
    tilt: Floats
    sparsity: Floats


@kernel
def _local_energy(values: Floats, size: int) -> Floats:
    """One mean per independent coefficient, over it and about three of its neighbours."""
    return three_point(three_point(block_mean(values, size), variable(1), 0.25), variable(1), 0.25)


@kernel
def _transition(x: Floats, S: Floats, R: Floats, stride: int) -> float:
    """M: the correlation of successive independent coefficients.

    Power that falls with frequency makes it negative; a positive value is chance.
    """
    step = max(stride // 4, 1)  # closer samples would say nothing new
    z, lag = np.empty(x.size // step), stride // step
    total = 4.0 * lag  # a prior of four uncorrelated coefficients
    for k in range(z.size):
        at = unsigned(k * step)
        z[k] = x[at] / np.sqrt(S[at] + R[at])
        total += z[k] * z[k]
    following, lagged = z[lag:], 0.0
    for k in range(following.size):
        lagged += z[k] * following[k]
    return min(max(lagged / total, -MAX_TRANSITION), 0.0)


@kernel
def _smoothed(d: Floats, guess: Floats, S: Floats, R: Floats, stride: int) -> Floats:
    """The Kalman smoother's estimate of a level, with M fitted to a ``guess`` of it.

    Where S leaps, the smoother scales up its neighbours' evidence without limit. So no
    estimate may exceed the coefficients that it is mainly made from.
    """
    x = kalman.smooth(d, S, R, _transition(guess, S, R, stride), stride)
    before = mirrored(d, stride)
    after = before[2 * stride :]
    for i in range(x.size):
        limit = max(abs(d[i]), max(abs(before[i]), abs(after[i])))
        x[i] = min(max(x[i], -limit), limit)
    return x


@kernel
def _fit_tilt(context: Floats, d: Floats, share: Floats, R: Floats, stride: int) -> Floats:
    """Change in log S that the sign and size of the coarser signal predict."""
    n = d.size
    blocks = triangle(block_mean(product(context, context), 4 * stride), variable(2))
    for k in range(blocks.size):
        blocks[k] = np.sqrt(blocks[k] + 1e-6 * R[k * 4 * stride])
    tilt = spread(blocks, 4 * stride, n)
    for i in range(n):
        tilt[i] = context[i] / tilt[i]
    step = max(stride // 4, 1)
    score, information = 0.0, 0.0
    for k in range(n // step):
        at = unsigned(k * step)
        lever = share[at] * tilt[at]
        score += lever * (d[at] * d[at] * (1 - share[at]) / R[at] - 1)
        information += lever * lever
    slope = score / (information + 2 * stride / step * TILT_PRIOR)
    for i in range(n):
        tilt[i] = min(max(slope * tilt[i], -2.0), 2.0)
    return tilt


@kernel
def _exp(x: float) -> float:
    """exp(x) to a few percent for abs(x) < 3, in a form that vectorises."""
    return ((8 + x) / (8 - x)) ** 4


@kernel
def _limit_finest(share: Floats, R: Floats, coarser: Floats) -> None:
    """Lower a doubtful ``share`` of the finest level to what the next level's S allows.

    No line that a spectrograph has spread is stronger in the finest level than in the next.
    The noise of resampled spectra is, in the places where old and new pixels line up.
    """
    for i in range(share.size):
        if share[i] < DOUBTFUL:
            share[i] = min(share[i], max(coarser[i] / (coarser[i] + R[i]), 1e-6))


@kernel
def _analyse(
    flux: Floats, lines: Lines, taps: Floats, passed: Floats, may_stop: bool
) -> list[tuple[Floats, Floats, Floats, float]]:
    """Each level's coefficients, R, signal share and sparsity."""
    levels = []
    smooth, variance, dominated = flux, lines.fine, 0
    for level in range(passed.size):
        octave = min(level, FULL_RATE)
        if level == COARSE:
            smooth, variance = without_lines(smooth, lines, taps), lines.coarse
        if level > FULL_RATE:
            smooth, variance = halved(smooth), halved(variance)
        smooth, d = split(smooth, taps, octave)
        R = detail_variance(variance, taps, octave, passed[level])
        variance = three_point(variance, 1 << octave, 0.25)
        energy, noise = _local_energy(product(d, d), 2 << octave), _local_energy(R, 2 << octave)
        blocks, sparsity = signal_share(energy, noise)
        strong = 0
        for i in range(blocks.size):
            blocks[i] = min(max(blocks[i], 1e-6), 1 - 1e-12)
            strong += energy[i] > DOMINANT * noise[i]
        levels.append((d, R, spread(blocks, 2 << octave, d.size), sparsity))
        dominated += strong > NEARLY_EVERYWHERE * blocks.size
        if may_stop and dominated == 2:
            break
    return levels


@kernel
def first_pass(flux: Floats, lines: Lines, taps: Floats, passed: Floats, may_stop: bool) -> Pilot:
    """Estimate each level from its own statistics, coarsest first.

    ``flux`` is without the sharp ``lines``. ``passed`` is the share of the noise variance in
    each level, and sets the greatest depth.
    """
    levels = _analyse(flux, lines, taps, passed, may_stop)
    depth = len(levels)
    shares, tilts = np.empty((depth, flux.size)), np.empty((depth, flux.size))
    sparsities = np.empty(depth)
    removed = cleared = context = parent = S = np.zeros(levels[-1][0].size)
    for level in range(depth - 1, -1, -1):
        d, R, share, sparsities[level] = levels[level]
        octave, n = min(level, FULL_RATE), d.size
        stride = 2 << octave
        if removed.size < n:
            removed, cleared = doubled(removed, n), doubled(cleared, n)
            context, parent = doubled(context, n), doubled(parent, n)
        if level == 0 and depth > 1:
            _limit_finest(share, R, S)
        tilt = _fit_tilt(context, d, share, R, stride)
        S, context, waste = np.empty(n), np.empty(n), np.empty(n)
        for i in range(n):
            S[i] = R[i] * share[i] / (1 - share[i]) * _exp(TILT * tilt[i])
        x = _smoothed(d, product(d, share), S, R, stride)
        for i in range(n):
            context[i] = x[i] + parent[i]
        for i in range(n):
            shares[level, i], tilts[level, i] = share[i], tilt[i]
        for i in range(n):
            rest = CLEARED_SHARE * (1 - share[i])
            waste[i] = d[i] * rest / (share[i] + rest)
        parent = x
        removed = merge(removed, difference(d, x), taps, octave)
        cleared = merge(cleared, waste, taps, octave)
    return Pilot(difference(flux, removed), difference(flux, cleared), shares, tilts, sparsities)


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
            S[i] = max(S[i] * _exp(TILT * tilt[i]), inherited[i])
            inherited[i] = INHERITED * max(S[i] - SURE * R[i], 0.0)
        x = _smoothed(d, first, S, R, stride)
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
