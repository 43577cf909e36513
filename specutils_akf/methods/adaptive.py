"""The default method: measure the noise, then two wavelet-Kalman passes."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..numerics import gaps
from ..numerics.arrays import Bools, Floats
from ..numerics.noise import Noise, measure_noise
from ..numerics.windows import triangle
from ..numerics.zero_phase import MAX_LEVELS, bank
from . import settings
from .adaptive_first import first_pass
from .adaptive_lines import COARSE, add_back, strong_lines
from .adaptive_second import second_pass
from .adaptive_weights import informative, reweight
from .base import FEWEST_WAVELET_PIXELS, GRIDS, Estimate, Plan, Samples

# Vanishing moments. The first pass needs sharp bands, to tell where the signal's power
# ends; the second needs short filters, to keep each line's noise close to it.
FIRST_MOMENTS = 6
SECOND_MOMENTS = 2
# Beyond this the filters are longer than any line, and their design loses precision.
MAX_MOMENTS = 12
# The deepest level keeps about 2**this independent coefficients.
SPARE_OCTAVES = 2
# The share of good pixels is counted within 2**this pixels.
COVER_OCTAVES = 5
# Longer spectra are done in parts of about this many pixels, which fit the processor's
# cache, and which fade into each other over this many.
PART = 16384
OVERLAP = 512


def plan(
    pixels: int,
    *,
    wavelet: Any = None,
    levels: int | None = None,
    grid: str = "auto",
    engine: str = "numba",
) -> Plan:
    """Check the settings of the adaptive method."""
    if engine != "numba":
        raise ValueError(
            f"method 'auto' has only engine='numba'; got {engine!r}. "
            "engine='reference' goes with method='v1' or 'v2'."
        )
    moments = FIRST_MOMENTS
    if wavelet is not None:
        wanted = settings.orthogonal_wavelet(wavelet).vanishing_moments_psi or MAX_MOMENTS
        moments = min(wanted + wanted % 2, MAX_MOMENTS)
    asked = None if levels is None else settings.depth(levels, pixels, MAX_LEVELS)
    return Plan(
        run=partial(_run, moments, asked),
        settings={"wavelet": f"db{moments}", "levels": asked, "grid": grid, "engine": engine},
        min_pixels=FEWEST_WAVELET_PIXELS,
        grid=settings.choice("grid", grid, GRIDS),
        measures_noise=True,
    )


def _run(moments: int, levels: int | None, samples: Samples) -> Estimate:
    if samples.sigma is not None and samples.noise is None:
        good = informative(samples.flux, samples.sigma, samples.good)
        if good is not samples.good:
            flux, sigma = (gaps.interpolate(a, good) for a in (samples.flux, samples.sigma))
            samples = Samples(flux, sigma, good)
    size = np.abs(samples.flux).max()
    if samples.sigma is not None:
        size = max(size, samples.sigma.min())
    size = size or 1.0
    order = _orientation(samples.flux / size)
    good = samples.good[order].copy()
    flux = gaps.bridge(samples.flux[order] / size, good)
    stated = None if samples.sigma is None else (samples.sigma[order] / size) ** 2
    if samples.noise is None:
        noise = measure_noise(flux, stated, good)
    else:
        noise = samples.noise._replace(variance=samples.noise.variance[order] / size**2)

    estimate, error, depth = _in_parts(flux, good, noise, moments, levels)
    if not good.all():
        error += gaps.guess_variance(estimate, good)
    found = {"levels": depth, **noise.summary(stated, size)}
    return Estimate(estimate[order] * size, np.sqrt(error[order]) * size, found)


def _orientation(flux: Floats) -> slice:
    """A direction that the data choose, so that a reversed input gives the reversed result."""
    half = flux.size // 2
    differing = flux[:half] - flux[: -half - 1 : -1]
    imbalance = np.sum(differing)
    if abs(imbalance) < 1e-9:  # counts can tie exactly
        imbalance = differing[np.argmax(np.abs(differing) > 1e-9)]
    return slice(None, None, 1 if imbalance >= 0 else -1)


def _in_parts(
    flux: Floats, good: Bools, noise: Noise, moments: int, levels: int | None
) -> tuple[Floats, Floats, int]:
    """`_estimate`, on overlapping parts if the spectrum is long."""
    count = round(flux.size / PART)
    if count < 2:
        return _estimate(flux, good, noise, moments, levels)
    joined, depth = np.zeros((2, flux.size)), 0
    fade = (np.arange(OVERLAP) + 0.5) / OVERLAP
    for start, stop in pairwise(np.linspace(0, flux.size - OVERLAP, count + 1).astype(int)):
        part = slice(start, stop + OVERLAP)
        own = noise._replace(variance=noise.variance[part])
        *results, used = _estimate(flux[part], good[part], own, moments, levels)
        for total, result in zip(joined, results, strict=True):
            if start:
                result[:OVERLAP] += (1 - fade) * (total[start : start + OVERLAP] - result[:OVERLAP])
            total[part] = result
        depth = max(depth, used)
    return joined[0], joined[1], depth


def _estimate(
    flux: Floats, good: Bools, noise: Noise, moments: int, levels: int | None
) -> tuple[Floats, Floats, int]:
    """The flux, its expected squared error, and the number of levels used."""
    first, second = bank(moments), bank(SECOND_MOMENTS)
    most = levels or min(settings.octaves(flux.size) - SPARE_OCTAVES, MAX_LEVELS)
    passed = (first.detail_noise @ noise.correlation)[:most]
    lines = strong_lines(flux, noise.variance, noise.correlation)
    flux, fine = flux - lines.sharp, lines.fine
    if noise.model == "stated":
        flux, fine = reweight(flux, fine, good)
    coarse = triangle(np.minimum(lines.coarse, fine), COARSE)
    if not good.all():  # a coarse coefficient has only the good pixels to average over
        coarse /= np.maximum(triangle(good.astype(float), COVER_OCTAVES), 2.0**-COVER_OCTAVES)
    lines = lines._replace(fine=fine, coarse=coarse)
    pilot = first_pass(flux, lines, first.taps, passed, levels is None)
    depth = len(pilot.share)
    estimate, error = second_pass(
        pilot,
        lines,
        second.taps,
        second.detail_noise @ noise.correlation,
        second.detail_noise @ noise.suspected,
        second.smooth_noise[depth - 1] @ noise.suspected,
    )
    add_back(lines, noise.variance, estimate, error)
    return estimate, error, depth
