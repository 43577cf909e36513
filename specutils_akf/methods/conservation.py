"""Hold a result to the check of its residuals."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Floats
from .block import Denoised, Problem, each_of
from .noise.residuals import LIMIT, significance, unlike_noise

# Single precision changes the flux by up to this share of its range, which is not looked into.
ROUNDING = 1e-6
# The noise around a pixel is the median over so many knots, about 150 pixels.
NEARBY = 9
# A burst of noise has both signs. So many pixels in a row of one sign are a line.
IN_A_ROW = 5


def residuals(result: Denoised) -> tuple[Floats, Floats]:
    """What was removed, and the variance that it may have; zero where nothing was measured."""
    measured = result.measured
    data = np.where(measured, result.data, result.flux)
    variance = result.noise.sigma**2 + (ROUNDING * np.ptp(data, axis=1, keepdims=True)) ** 2
    for row, counts in each_of(result.counts):  # a count or two where none was expected is no fault
        variance[row] = (variance[row] + counts.step * np.abs(data[row] - counts.zero)) / 2
    return np.where(measured, data - result.flux, 0), np.where(measured, variance, 0)


def conserved(result: Denoised) -> Denoised:
    """Put back whatever was removed that is unlike the noise, and widen the error there."""
    with np.errstate(all="ignore"):  # a row with no data may hold anything
        removed, variance = residuals(result)
        failing = np.flatnonzero(significance(removed, variance, result.noise) > LIMIT)
    if not failing.size:
        return result
    flux, error, covariance = (x.copy() for x in (result.flux, result.error, result.covariance))
    for row in failing:
        signal = unlike_noise(removed[row], variance[row], result.noise[row])
        doubt = np.minimum(np.abs(signal), np.sqrt(variance[row]))
        flux[row] += signal
        error[row] = np.maximum(error[row], doubt)
        covariance[row] = np.maximum(covariance[row], doubt**2)
    problems = result.problems.copy()
    problems[failing, Problem.RESTORED] = 1
    return replace(result, flux=flux, error=error, covariance=covariance, problems=problems)


def with_bursts(result: Denoised, stated: Floats | None) -> Denoised:
    """Mark the pixels that pass the check only because the noise was found to leap there.

    Where the ``stated`` errors do not say so, that is a sky line's noise or a narrow line, which
    one spectrum cannot tell apart. So the error grows to cover both, unless the signs show a line.
    """
    noise, shape = result.noise, 1.0 if stated is None else stated
    with np.errstate(all="ignore"):
        ratios = noise.at_knots(np.where(result.usable, noise.sigma / shape, np.nan))
        around = np.arange(ratios.shape[1])[:, None] + np.arange(NEARBY) - NEARBY // 2
        usual = noise.per_pixel(np.sort(ratios.take(around, 1, mode="clip"))[..., NEARBY // 2])
        usual, removed = usual * shape, result.data - result.flux
        bursts = np.abs(removed) > LIMIT * np.maximum(usual, ROUNDING * np.abs(result.flux))
    bursts &= result.usable & ~result.counts.astype(bool)[:, None]
    if not (bursts & ~result.spikes).any():
        return result
    row, signs = np.ones((1, IN_A_ROW), bool), (removed > 0, removed < 0)
    lines = np.logical_or(*(ndimage.binary_opening(bursts & sign, row) for sign in signs))
    bursts &= ~lines & ~result.spikes
    return replace(
        result,
        error=np.where(bursts, np.maximum(result.error, np.abs(removed) / 2), result.error),
        noise=replace(noise, sigma=np.where(lines, np.minimum(usual, noise.sigma), noise.sigma)),
        bursts=bursts,
    )
