"""Run the estimator for Gaussian noise on a block, without its spikes."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.bands import MAX_LEVELS, BandGroup, groups, noise_rows
from ...numerics.gaps import interpolate
from ...numerics.overlap import overlapping
from ...numerics.rows import grouped
from ...numerics.statistics import quick_median
from ..base import FEWEST_WAVELET_PIXELS
from ..block import ALL, Block, Denoised
from ..noise.model import NoiseModel, knots
from ..settings import octaves
from . import estimator, network
from .backend import NUMPY
from .periodic import periodic_part
from .prepare import BLOCK, Prepared, prepare
from .spikes import find_spikes
from .tuning import Tuning

# Longer spectra are done in parts, which fade into each other over so many pixels. The networks
# were trained on up to half this length.
LONGEST = 8192
OVERLAP = 512
# float32 is twice as fast, and exact enough for flux of up to this many sigma.
SINGLE_PRECISION = 3e3
# A large spike can hide a small one, so the search is repeated.
SPIKE_ROUNDS = 3
# A level counts as used if this share of it is removed.
USED = 0.02
# The error is widened by this factor, and is at least this share of the noise in the coarse bands,
# since real spectra have more lines just below the noise than made-up ones. Both were set by the
# scorecards' lowest coverage.
WIDENED, LEAST_ERROR = 1.05, 0.11
# It is at most this factor times the noise, which is itself uncertain by about that much.
MOST_ERROR = 1.1


def of_gaussian_noise(block: Block, tuning: Tuning) -> Denoised:
    """Denoise, and do it again without their spikes for the rows that have any."""
    result, odds = _in_parts(block, tuning)
    latest, rows = result, np.arange(len(odds))
    for _ in range(0 if tuning.keep else SPIKE_ROUNDS):
        found = find_spikes(latest, odds)
        left = latest.measured & ~found
        again = found.any(axis=1) & (left.sum(axis=1) >= FEWEST_WAVELET_PIXELS)
        if not again.any():
            break
        rows, left = rows[again], left[again]
        # An error taken from the counts is a spike too.
        stated = None if block.sigma is None else interpolate(block.sigma[rows], left)
        latest, odds = _in_parts(Block.of(block.flux[rows], stated, left), tuning)
        latest = replace(latest, usable=block.good[rows], spikes=block.good[rows] & ~left)
        result.put(rows, ALL, latest)
    return result


def _in_parts(block: Block, tuning: Tuning) -> tuple[Denoised, Floats]:
    """The result, and the log odds that each pixel is a spike."""
    if block.flux.shape[1] <= LONGEST:
        return _once(block, tuning)
    sums = np.zeros((5, *block.flux.shape))
    noise, levels = NoiseModel.white(np.zeros(block.flux.shape)), []
    for part, weights in overlapping(block.flux.shape[1], LONGEST, OVERLAP):
        one, odds = _once(block.take(ALL, part), tuning)
        sums[..., part] += weights * [one.flux, one.error, one.covariance, one.noise.sigma, odds]
        noise.put(ALL, part, one.noise)
        levels.append(one.findings["levels"])
    flux, error, covariance, sigma, odds = sums
    result = Denoised.of(block, flux, error, covariance, replace(noise, sigma=sigma))
    result.findings["levels"] = np.max(levels, axis=0)
    return result, odds


def _once(block: Block, tuning: Tuning) -> tuple[Denoised, Floats]:
    data, inside, unit, centre = prepare(block.flux, block.sigma, block.good, tuning.keep)
    is_single = np.abs(data.flux).max(axis=1) < SINGLE_PRECISION * data.base.min(axis=1)
    if len(precisions := grouped(is_single.tolist())) > 1:
        result, odds = Denoised.unchanged(block), np.empty(block.flux.shape)
        for rows in precisions.values():
            part, odds[rows] = _once(block.take(rows), tuning)
            result.put(rows, ALL, part)
        return result, odds
    given = Prepared(*np.array(data, np.float32 if is_single[0] else float)[:, :, None])
    networks, levels = network.shipped("gaussian"), tuning.levels or MAX_LEVELS
    found = estimator.estimate(NUMPY, networks, given, tuning.moments, levels)
    removed, bands = found.removed[:, 0], np.exp(found.first.log_band)
    sigma = data.sigma * np.exp(found.log_noise[:, 0])
    typical = quick_median(sigma)[:, None]
    measured = data.good * (1 - data.padding)  # mirrored pixels would be periodic themselves
    periodic = periodic_part(np.float32(removed * measured / np.maximum(sigma, typical)))
    clean = data.flux - removed + np.minimum(sigma, typical) * periodic

    least = LEAST_ERROR * given.base[:, 0] * bands[:, -1].repeat(BLOCK, axis=1)
    expected = np.exp(found.log_error[:, 0], dtype=float)
    error = np.sqrt((WIDENED * expected) ** 2 + least * least)
    # Where it was measured, a pixel's result is never much worse than the pixel itself.
    np.minimum(error, MOST_ERROR * np.maximum(sigma, data.sigma), out=error, where=data.good > 0)

    kept, depth = _kept_noise(groups(clean.shape[1], tuning.moments), found.cut, bands**2)
    # For a posterior mean, the covariance with the noise is the error variance. That is too high in
    # a featureless spectrum, and the sum of K R too low where the gains follow the data.
    usable = NUMPY.pool(data.good, BLOCK)  # where they are few, each counts for more
    share = np.sqrt(kept) / np.maximum(usable, 0.5)
    covariance = share.repeat(BLOCK, axis=1) * data.base * np.minimum(expected, error)

    pixels = block.flux.shape[1]
    at = (inside.start + knots(pixels)).astype(int) // BLOCK
    colour = bands[:, noise_rows()] / np.exp(found.log_noise[..., BLOCK // 2 :: BLOCK])
    result = Denoised.of(
        block,
        flux=centre + unit * clean[:, inside],
        error=unit * error[:, inside],
        covariance=unit**2 * covariance[:, inside],
        noise=NoiseModel.from_bands(unit * sigma[:, inside], colour[..., at]),
    )
    result.findings["levels"] = np.minimum(depth, octaves(pixels))
    return result, found.first.spike[:, 0, inside]


def _kept_noise(
    bank: tuple[BandGroup, ...], cuts: list[Floats], power: Floats
) -> tuple[Floats, np.ndarray]:
    """The sum of K R over the bands, in each block; and the number of levels that were used."""
    kept, depth = 0.5 / (BLOCK * power.shape[2]) * power[:, -1], np.int64(0)  # the mean is kept
    for group, cut in zip(bank, cuts, strict=True):
        cut = NUMPY.pool(cut, max(BLOCK // group.stride, 1))
        used = cut.sum(axis=2) > USED * cut.shape[2]
        depth = np.maximum(depth, (group.levels * used).max(axis=1))
        R = power[:, :-1] if group.stride == 1 else power[:, -1:]
        gain = 1 - cut.repeat(max(group.stride // BLOCK, 1), axis=2)
        # Each of the two families holds all the noise.
        kept = kept + group.noise[:, 0] ** 2 / (2 * group.stride) @ (gain * R)
    return kept, depth + 1
