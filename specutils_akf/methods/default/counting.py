"""Denoise a spectrum of counts, few or many. Each function takes a block of one."""

from dataclasses import replace

import numpy as np

from ...numerics.bands import MAX_LEVELS
from ...numerics.gaps import interpolate
from ...numerics.statistics import quick_median
from ..block import Block, Denoised
from ..noise.counts import Counts, hot_pixels
from ..noise.model import NoiseModel
from ..settings import octaves
from . import network, poisson
from .backend import NUMPY
from .gaussian import of_gaussian_noise
from .tuning import Tuning

# Counts are few if this share of the pixels is empty, as at 2.3 in a pixel. Above that the
# Gaussian estimator's sharper filters gain more than Poisson's likelihood does.
EMPTY = 0.1
# Many whole numbers are counts only if the variance that was found is within this factor of them.
POISSON_VARIANCE = 1.25


def of_counts(block: Block, tuning: Tuning) -> Denoised:
    """By the estimator that suits the number of counts."""
    counts, good = block.counts[0], block.good
    number = counts.number(block.flux).clip(0)
    if np.mean(number[good] < 0.5) > EMPTY:
        return _of_few(block, counts, tuning)
    result = of_gaussian_noise(replace(block, sigma=counts.step * np.sqrt(number + 1)), tuning)
    rate, measured = counts.number(result.flux).clip(0), result.measured
    excess = quick_median((result.noise.sigma / counts.step)[good] ** 2 / (rate[good] + 1e-9))
    if abs(np.log(excess)) > np.log(POISSON_VARIANCE):
        return of_gaussian_noise(block, tuning)
    rate *= number[measured].sum() / rate[measured].sum()
    noise = NoiseModel.white(counts.step * np.sqrt(rate + result.error / counts.step))
    return replace(result, flux=counts.flux(rate), noise=noise, counts=block.counts)


def _of_few(block: Block, counts: Counts, tuning: Tuning) -> Denoised:
    number, good = counts.number(block.flux[0]), block.good[0]
    number = np.where(number < 0.5, 0, number)
    if not tuning.keep:
        good = good & ~hot_pixels(number, good)
    rows, inside = poisson.padded(number, good)
    levels = tuning.levels or MAX_LEVELS
    rate = poisson.estimate(NUMPY, network.shipped("poisson")[0], rows[None], levels)
    expected, error = (
        interpolate(x[0, :, inside], good) for x in (rate.counts, np.exp(rate.log_error))
    )
    noise = NoiseModel.white(counts.step * np.sqrt(expected + error))
    error *= counts.step  # for a posterior mean, its square is the covariance too
    result = Denoised.of(block, counts.flux(expected), error, error**2, noise)
    result.findings["levels"] = np.array([min(levels, octaves(number.size))])
    return replace(result, counts=block.counts, spikes=block.good & ~good)
