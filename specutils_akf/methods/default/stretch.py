"""Run an estimator on one stretch of pixels, without its spikes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import interpolate
from ...numerics.order import middle
from ...numerics.overlap import overlapping
from ..base import FEWEST_WAVELET_PIXELS
from ..noise.counts import Counts, hot_pixels
from ..noise.model import NoiseModel
from ..settings import octaves
from . import estimator, network, poisson
from .backend import NUMPY
from .bands import MAX_LEVELS, SHARP_MOMENTS, BandGroup, groups, noise_rows
from .prepare import BLOCK, Prepared, prepare
from .spikes import far_moved, find_spikes
from .tones import tones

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


class Options(NamedTuple):
    """The settings that the estimators take; ``keep`` takes one-pixel features for lines."""

    moments: int = SHARP_MOMENTS
    levels: int | None = None
    keep: bool = False


class Denoised(NamedTuple):
    """The result and its error, the input's noise, and the number of levels used.

    ``covariance`` is that of the result with the noise. ``spike`` is the log odds that a pixel is
    one, and ``good`` leaves out those that are.
    """

    flux: Floats
    error: Floats
    covariance: Floats
    noise: NoiseModel
    depth: int
    spike: Floats
    good: Bools


def of_counts(flux: Floats, counts: Counts, good: Bools, options: Options) -> Denoised:
    """Denoise few counts."""
    number = counts.number(flux)
    number = np.where(number < 0.5, 0, number)
    if not options.keep:
        good = good & ~hot_pixels(number, good)
    rows, inside = poisson.padded(number, good)
    levels = options.levels or MAX_LEVELS
    rate = poisson.estimate(NUMPY, network.shipped("poisson")[0], rows, levels)
    expected, error = (
        interpolate(x[0, inside], good) for x in (rate.counts, np.exp(rate.log_error))
    )
    noise = NoiseModel.white(counts.step * np.sqrt(expected + error), counts)
    depth = min(levels, octaves(flux.size))
    error *= counts.step  # for a posterior mean, its square is the covariance too
    return Denoised(counts.flux(expected), error, error**2, noise, depth, 0 * flux, good)


def of_gaussian_noise(
    flux: Floats, stated: Floats | None, good: Bools, options: Options
) -> Denoised:
    """Denoise, and do it again without any spikes that were found."""
    result = _in_parts(flux, stated, good, options)
    for _ in range(0 if options.keep else SPIKE_ROUNDS):
        left = good & ~find_spikes(flux, good, result.flux, result.noise.sigma, result.spike)
        if not FEWEST_WAVELET_PIXELS <= left.sum() < good.sum():
            break
        # An error taken from the counts is a spike too.
        good, stated = left, None if stated is None else interpolate(stated, left)
        result = _in_parts(flux, stated, good, options)
    # Nothing large is removed unless it is counted as a spike.
    real = good & far_moved(flux, result.flux, result.noise.sigma)
    result.flux[real], result.error[real] = flux[real], result.noise.sigma[real]
    return result


def _in_parts(flux: Floats, stated: Floats | None, good: Bools, options: Options) -> Denoised:
    if flux.size <= LONGEST:
        return _once(flux, stated, good, options)
    joined, colours, depth = np.zeros((5, flux.size)), [], 0
    for part, weights in overlapping(flux.size, LONGEST, OVERLAP):
        one = _once(flux[part], None if stated is None else stated[part], good[part], options)
        rows = [one.flux, one.error, one.covariance, one.noise.sigma, one.spike]
        joined[:, part] += weights * np.array(rows)
        own = weights[one.noise.knots.astype(int)] > 0.5
        kept = replace(one.noise, knots=one.noise.knots[own], colour=one.noise.colour[:, own])
        colours.append((part.start, kept))
        depth = max(depth, one.depth)
    clean, error, covariance, sigma, spike = joined
    noise = NoiseModel.joined(sigma, colours)
    return Denoised(clean, error, covariance, noise, depth, spike, good)


def _once(flux: Floats, stated: Floats | None, good: Bools, options: Options) -> Denoised:
    data, inside, unit, centre = prepare(flux, stated, good, options.keep)
    single = np.abs(data.flux).max() < SINGLE_PRECISION * data.base.min()
    rows = Prepared(*np.array(data, np.float32 if single else float)[:, None])
    result = estimator.estimate(
        NUMPY, network.shipped("gaussian"), rows, options.moments, options.levels or MAX_LEVELS
    )
    sigma, bands = data.sigma * np.exp(result.log_noise[0]), np.exp(result.first.log_band)
    clean = data.flux - result.removed[0]
    typical = middle(sigma)
    measured = data.good * (1 - data.padding)  # mirrored pixels would make tones of their own
    periodic = tones((result.removed[0] * measured / np.maximum(sigma, typical)).astype("f4"))
    if periodic is not None:
        clean += np.minimum(sigma, typical) * periodic
    least = LEAST_ERROR * rows.base[0] * bands[-1].repeat(BLOCK)
    expected = np.exp(result.log_error[0], dtype=float)
    error = np.sqrt((WIDENED * expected) ** 2 + least * least)
    # Where it was measured, a pixel's result is never much worse than the pixel itself.
    np.minimum(error, MOST_ERROR * np.maximum(sigma, data.sigma), out=error, where=data.good > 0)

    knots = np.arange(BLOCK // 2, data.flux.size, BLOCK) - inside.start
    own = (knots > -BLOCK // 2) & (knots < flux.size + BLOCK // 2)
    colour = bands[noise_rows()] / (sigma / data.sigma)[BLOCK // 2 :: BLOCK]
    noise = NoiseModel.from_bands(
        unit * sigma[inside], knots[own].clip(0, flux.size - 1), colour[:, own]
    )
    kept, depth = _kept_noise(groups(data.flux.size, options.moments), result.cut, bands**2)
    # For a posterior mean, the covariance with the noise is the error variance. That is too high in
    # a featureless spectrum, and the sum of K R too low where the gains follow the data.
    usable = data.good.reshape(-1, BLOCK).mean(axis=1)  # where they are few, each counts for more
    share = np.sqrt(kept) / usable.clip(0.5)
    covariance = share.repeat(BLOCK) * data.base * np.minimum(expected, error)
    return Denoised(
        flux=centre + unit * clean[inside],
        error=unit * error[inside],
        covariance=unit**2 * covariance[inside],
        noise=noise,
        depth=min(depth, octaves(flux.size)),
        spike=result.first.spike[0, inside],
        good=good,
    )


def _kept_noise(
    bank: tuple[BandGroup, ...], cuts: list[Floats], power: Floats
) -> tuple[Floats, int]:
    """The sum of K R over the bands, in each block; and the number of levels that were used."""
    kept, depth = 0.5 / (BLOCK * power.shape[1]) * power[-1], 1  # the mean is always kept
    for group, cut in zip(bank, cuts, strict=True):
        cut = NUMPY.pool(cut, max(BLOCK // group.stride, 1))
        depth = max(
            depth, int(group.levels[cut.sum(axis=1) > USED * cut.shape[1]].max(initial=0)) + 1
        )
        R = power[:-1] if group.stride == 1 else power[-1]
        gain = 1 - cut.repeat(max(group.stride // BLOCK, 1), axis=1)
        # Each of the two families holds all the noise.
        kept = kept + group.noise[:, 0] ** 2 / (2 * group.stride) @ (gain * R)
    return kept, depth
