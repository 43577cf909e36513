"""The first pass of the adaptive method: S from a mixture fitted to each level."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.jit import kernel, variable
from ..numerics.mixture import signal_share
from ..numerics.windows import (
    block_mean,
    difference,
    doubled,
    halved,
    product,
    spread,
    three_point,
)
from ..numerics.zero_phase import detail_variance, merge, split
from .adaptive_level import FULL_RATE, fit_tilt, smoothed, tilted
from .adaptive_lines import COARSE, Lines, without_lines

# The transform stops one level after signal exceeds noise by this factor nearly
# everywhere: from there on every gain would be one.
DOMINANT = 20.0
NEARLY_EVERYWHERE = 0.97
# The finest level may have more S than the next only if its signal share is beyond this.
DOUBTFUL = 0.85
# The short wavelet lets strong signal leak into levels of pure noise. Its input is first
# cleared of what the long wavelet finds to be less than this share signal.
CLEARED_SHARE = 0.02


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
        tilt = fit_tilt(context, d, share, R, stride)
        S, context, waste = np.empty(n), np.empty(n), np.empty(n)
        for i in range(n):
            S[i] = R[i] * share[i] / (1 - share[i]) * tilted(tilt[i])
        x = smoothed(d, product(d, share), S, R, stride)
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
