"""Check a result against the evidence: the stated errors, and the input's sum."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.order import middle
from ..base import Estimate, Samples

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
# The sum has changed if it moved by this share, and by so many sigma.
SUM_SHARE, SUM_SIGMAS = 0.05, 3.5
# What was removed is compared with the stated errors over so many pixels: to about 12%.
WINDOW = 129


class Conflict(Enum):
    """A way in which a result and its evidence disagree."""

    MORE_NOISE = auto()
    LESS_NOISE = auto()
    NO_NOISE = auto()
    SUM_CHANGED = auto()
    NO_MATCH = auto()


def checked(samples: Samples, result: Estimate, *, trust_errors: bool) -> Estimate:
    """The result with errors that allow for any conflict, which it names."""
    assert result.noise is not None
    assert result.spikes is not None
    good = samples.good & (result.spikes == 0)
    conflict = None
    is_counts = result.noise.counts is not None
    is_smooth = result.noise.correlation.mean() > CORRELATIONS[-2]
    if samples.sigma is not None and not is_counts:
        result, conflict = _against_errors(samples.sigma, good, result)
        if _finest(samples.flux[good])[1] > UNREMOVED * middle(samples.sigma[good]):
            conflict = Conflict.MORE_NOISE
    elif not is_counts and (is_smooth or _has_no_floor(samples.flux[good])):
        conflict = Conflict.NO_NOISE
    if samples.sigma is not None and trust_errors:
        result, conflict = _within_errors(samples.flux, samples.sigma, good, result), None
    if not is_counts and _sum_changed(samples.flux[samples.good], result.flux[samples.good]):
        conflict = Conflict.SUM_CHANGED
    return replace(result, conflict=conflict)


def _against_errors(
    stated: Floats, good: Bools, result: Estimate
) -> tuple[Estimate, Conflict | None]:
    """Stated variance that was neither removed nor explained stays in the error."""
    noise = result.noise
    assert noise is not None
    assert result.sigma is not None
    at = noise.knots.astype(int).clip(0, stated.size - 1)
    ratio = noise.sigma[at] / stated[at]
    # Some pipelines state the error that is right for sums, which is that of the coarse band.
    most = ratio * np.maximum(noise.colour[-1], 1)
    hidden = 1 - (most * np.interp(noise.correlation, CORRELATIONS, EXPLAINED)) ** 2
    if hidden.max() > 0:
        unexplained = stated * np.sqrt(noise.per_pixel(hidden.clip(0)))
        more = noise.resized(np.maximum(noise.sigma, unexplained))
        result = replace(result, sigma=np.hypot(result.sigma, unexplained), noise=more)
    chance = np.exp(2 / np.sqrt(good.sum()))
    ratio, most = np.sort([ratio, most])[:, at.size // 2]
    if ratio > MORE * chance:
        return result, Conflict.MORE_NOISE
    if middle(noise.correlation) > CORRELATIONS[-1]:
        return result, Conflict.NO_NOISE
    if most < LESS / chance:
        return result, Conflict.NO_NOISE if most < NONE else Conflict.LESS_NOISE
    return result, None


def _within_errors(flux: Floats, stated: Floats, good: Bools, result: Estimate) -> Estimate:
    """Put back what was removed beyond the stated errors, as a Wiener filter would."""
    noise = result.noise
    assert noise is not None
    assert result.sigma is not None
    assert result.covariance is not None
    scale = np.maximum(noise.sigma, stated)
    removed, allowed = (
        ndimage.uniform_filter1d(good * (x / scale) ** 2, WINDOW).clip(1e-12)
        for x in (flux - result.flux, stated)
    )
    share = np.where(good, np.minimum(allowed / removed, 1), 1)
    local = scale * np.sqrt(allowed / ndimage.uniform_filter1d(1.0 * good, WINDOW).clip(1e-12))
    error = np.hypot(share * result.sigma, np.sqrt(1 - share) * local)
    return replace(
        result,
        flux=result.flux + (1 - share) * (flux - result.flux),
        sigma=np.where(good & (noise.counts is None), np.minimum(error, stated), error),
        noise=noise.resized(stated) if noise.counts is None else noise,
        covariance=share * np.minimum(result.covariance, stated**2) + (1 - share) * stated**2,
    )


def _finest(flux: Floats) -> tuple[float, float]:
    """The sigma of white noise that would give the fourth differences, and the sixth."""
    if flux.size < 32:
        return 0.0, 0.0
    steps = np.diff(flux, 4)
    fourth, sixth = (middle(np.abs(x[:: x.size // 512 | 1])) for x in (steps, np.diff(steps, 2)))
    return float(fourth / 0.6745 / 70**0.5), float(sixth / 0.6745 / 924**0.5)


def _has_no_floor(flux: Floats) -> bool:
    """Whether the power goes on falling to the finest scale, as in a model or after smoothing."""
    fourth, sixth = _finest(flux)
    centre = middle(flux)
    least = max(ROUNDING[0] * abs(centre), ROUNDING[1] * middle(np.abs(flux - centre)))
    return flux.size >= 32 and sixth <= max(NO_FLOOR * fourth, least)


def _sum_changed(flux: Floats, clean: Floats) -> bool:
    removed = (flux - clean) / (np.abs(flux).max() or 1.0)
    change, total = abs(removed.sum()), abs(flux.sum()) / (np.abs(flux).max() or 1.0)
    return bool(change > max(SUM_SHARE * total, SUM_SIGMAS * np.linalg.norm(removed)))
