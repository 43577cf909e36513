"""Set the noise that was found against the errors that were stated."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.rows import by_mask
from ...numerics.statistics import difference_sigma, quick_median
from ..block import Denoised, Problem

# By the correlation of neighbours: how many times its own size the noise that was found explains.
# Noise that is nearly white is in plain view, so errors far above it are just overstated; training
# covers a factor of six. Smoother noise can hide in the result. The smoothest cannot be told from
# the errors of an earlier denoising, which no second one removes, so it explains nothing.
CORRELATIONS = (0.3, 0.6, 0.87, 0.93)
EXPLAINED = (6.0, 1.25, 1.25, 0.0)
# Noise is far from that stated beyond these ratios. Pipelines are often out by a third.
MORE, LESS, NONE = 1.5, 0.5, 0.1
# Sixth differences over fourth ones, each per unit of white noise, are 1 for white noise and over
# 0.35 after Hanning smoothing or interpolation to twice as many pixels.
NO_FLOOR = 0.32
# Rounding and a kernel's cut-off leave floors of up to these shares of the flux and its spread.
ROUNDING = (1.5e-6, 2e-4)
# Scatter of ten times the stated errors is kept as signal. That at the finest scale, which lines
# hardly reach, is warned of from this many times the errors on.
UNREMOVED = 4.0
# What was removed is compared with the stated errors over so many pixels: to about 12%.
WINDOW = 129
# Fewer pixels than this say too little of the finest scale.
FEWEST = 32


def checked(result: Denoised, stated: Floats | None, *, trust_errors: bool) -> Denoised:
    """The result with errors that allow for any conflict, which it counts among its problems."""
    is_gaussian, problems = ~result.counts.astype(bool), result.problems
    if stated is None:
        is_smooth = result.findings["noise_correlation"] > CORRELATIONS[-2]
        problems[:, Problem.NO_NOISE] = is_gaussian & (is_smooth | _has_no_floor(result))
        return result
    result, conflicts = _against_errors(result, stated, is_gaussian)
    if trust_errors:
        return _within_errors(result, stated, is_gaussian[:, None])
    for kind in (Problem.MORE_NOISE, Problem.LESS_NOISE, Problem.NO_NOISE):
        problems[:, kind] = is_gaussian & (conflicts == kind)
    return result


def _against_errors(
    result: Denoised, stated: Floats, is_gaussian: Bools
) -> tuple[Denoised, np.ndarray]:
    """Stated variance that was neither removed nor explained stays in the error."""
    noise, good, correlation = result.noise, result.measured, result.noise.correlation()
    ratio = noise.at_knots(noise.sigma) / noise.at_knots(stated)
    # Some pipelines state the error that is right for sums, which is that of the coarse band.
    most = ratio * np.maximum(noise.colour[:, -1], 1)
    hidden = 1 - (most * np.interp(correlation, CORRELATIONS, EXPLAINED)) ** 2
    if (hidden := np.maximum(hidden, 0) * is_gaussian[:, None]).any():
        unexplained = stated * np.sqrt(noise.per_pixel(hidden))
        more = noise.resized(np.maximum(noise.sigma, unexplained))
        result = replace(result, error=np.hypot(result.error, unexplained), noise=more)
    chance, unremoved = np.exp(2 / np.sqrt(good.sum(axis=1))), np.zeros(len(good), bool)
    for rows, places, flux, errors in by_mask(good, result.data, stated):
        if places.size >= FEWEST:
            unremoved[rows] = difference_sigma(flux, 6) > UNREMOVED * quick_median(errors)
    ratio, most, correlation = np.sort([ratio, most, correlation])[..., ratio.shape[1] // 2]
    conflicts = np.where(most < LESS / chance, Problem.LESS_NOISE, -1)
    conflicts[(most < NONE) | (correlation > CORRELATIONS[-1])] = Problem.NO_NOISE
    conflicts[unremoved | (ratio > MORE * chance)] = Problem.MORE_NOISE
    return result, conflicts


def _within_errors(result: Denoised, stated: Floats, is_gaussian: Bools) -> Denoised:
    """Put back what was removed beyond the stated errors, as a Wiener filter would."""
    noise, good, removed = result.noise, result.measured, result.data - result.flux
    scale = np.maximum(noise.sigma, stated)
    found, allowed, known = (
        ndimage.uniform_filter1d(good * (x / scale) ** 2, WINDOW).clip(1e-12)
        for x in (removed, stated, scale)
    )
    share = np.where(good, np.minimum(allowed / found, 1), 1)
    error = np.hypot(share * result.error, scale * np.sqrt((1 - share) * allowed / known))
    return replace(
        result,
        flux=result.flux + (1 - share) * removed,
        error=np.where(good & is_gaussian, np.minimum(error, stated), error),
        noise=noise.resized(np.where(is_gaussian, stated, noise.sigma)),
        covariance=share * np.minimum(result.covariance, stated**2) + (1 - share) * stated**2,
    )


def _has_no_floor(result: Denoised) -> Bools:
    """Whether the power goes on falling to the finest scale, as in a model or after smoothing."""
    falls = np.zeros(len(result.data), bool)
    for rows, places, flux in by_mask(result.measured, result.data):
        if places.size >= FEWEST:
            centre = quick_median(flux)
            spread = quick_median(np.abs(flux - centre[:, None]))
            least = np.maximum(ROUNDING[0] * np.abs(centre), ROUNDING[1] * spread)
            fourth, sixth = difference_sigma(flux, 4), difference_sigma(flux, 6)
            falls[rows] = sixth <= np.maximum(NO_FLOOR * fourth, least)
    return falls
