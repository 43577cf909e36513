"""Run a method on each stretch of one spectrum, and join the results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..methods.base import Estimate, Plan, Samples
from ..methods.noise.counts import Counts
from ..methods.noise.evidence import Conflict
from ..methods.noise.model import NoiseModel
from ..methods.noise.screening import screened
from ..numerics.arrays import Bools, Floats
from ..numerics.gaps import guess_variance, interpolate
from .layout import Stretch, without_holes
from .padding import padded

# Flux or errors beyond this power of two, either way, are scaled first, or squares would overflow.
WIDEST_EXPONENT = 200


class Joined(NamedTuple):
    """A whole spectrum's result.

    ``good`` marks the pixels that were data, and ``filled`` counts those that held fill values.
    ``skipped`` counts usable pixels in stretches too short for the method, which keep their flux
    and error. The rest are as in `Estimate`, with the ``diagnostics`` and conflict of the
    longest stretch that has them.
    """

    flux: Floats
    sigma: Floats | None
    diagnostics: Mapping[str, Any]
    good: Bools
    skipped: int
    filled: int = 0
    noise: NoiseModel | None = None
    spikes: Floats | None = None
    conflicts: tuple[Conflict, ...] = ()
    covariance: Floats | None = None


def run_stretches(
    plan: Plan, whole: Samples, coordinates: Floats | None, layout: list[Stretch]
) -> Joined:
    """Denoise ``whole``, which has a usable pixel; its unusable ones may hold anything."""
    whole, filled = screened(whole, fully=plan.screens)
    typical = np.abs(whole.flux[whole.good][::16]).max() or np.abs(whole.flux[whole.good]).max()
    if typical == 0 and whole.sigma is not None:
        typical = whole.sigma[whole.good].min()
    exponent = int(np.frexp(typical)[1])
    if abs(exponent) < WIDEST_EXPONENT:
        return _joined(plan, whole, coordinates, layout)._replace(filled=filled)
    result = _joined(plan, _scaled_samples(whole, -exponent), coordinates, layout)
    return _scaled_result(result, exponent, whole.counts)._replace(filled=filled)


def _scaled(values: Any, exponent: int) -> Any:
    """An array, or None, times a power of two."""
    with np.errstate(over="ignore"):
        return None if values is None else np.ldexp(values, exponent)


def _scaled_samples(samples: Samples, exponent: int) -> Samples:
    flux, sigma = _scaled(samples.flux, exponent), _scaled(samples.sigma, exponent)
    counts = samples.counts and Counts(*(_scaled(part, exponent) for part in samples.counts))
    return replace(samples, flux=flux, sigma=sigma, counts=counts)


def _scaled_result(result: Joined, exponent: int, counts: Counts | None) -> Joined:
    """``counts`` are those of the input, whose scale this restores."""
    noise, found = result.noise, dict(result.diagnostics)
    if noise is not None:
        noise = replace(noise, sigma=_scaled(noise.sigma, exponent), counts=noise.counts and counts)
    if "noise_sigma" in found:
        found["noise_sigma"] = _scaled(found["noise_sigma"], exponent)
    return result._replace(
        flux=_scaled(result.flux, exponent),
        sigma=_scaled(result.sigma, exponent),
        covariance=_scaled(result.covariance, 2 * exponent),
        noise=noise,
        diagnostics=found,
    )


def _joined(
    plan: Plan, whole: Samples, coordinates: Floats | None, layout: list[Stretch]
) -> Joined:
    if plan.grid is not None:
        layout = [part for stretch in layout for part in without_holes(stretch, whole.good)]
    flux, done = whole.flux.copy(), whole.good.copy()
    sigma = np.full(flux.size, np.nan) if whole.sigma is None else whole.sigma.copy()
    size, spikes, covariance = np.zeros((3, flux.size))
    diagnostics: Mapping[str, Any] = {}
    skipped, has_errors, conflict, models = 0, whole.sigma is not None, None, []
    for start, stop, resample in sorted(layout, key=lambda part: part.stop - part.start):
        part = slice(start, stop)
        samples = whole.part(part)
        good, usable = samples.good, int(np.count_nonzero(samples.good))
        if usable == 0 or (good.size if plan.grid is None else usable) < plan.min_pixels:
            skipped += usable
            continue
        stated = None if samples.sigma is None else interpolate(samples.sigma, good)
        samples = replace(samples, flux=interpolate(samples.flux, good), sigma=stated)
        # Pixels that share a wavelength have no width to rebin.
        can_rebin = resample and coordinates is not None and np.diff(coordinates[part]).all()
        result = _run(plan, samples, coordinates[part] if can_rebin else None)  # type: ignore[index]
        flux[part], done[part], diagnostics = result.flux, True, result.diagnostics
        conflict = result.conflict or conflict
        if result.sigma is not None:
            sigma[part], has_errors = result.sigma, True
        if result.noise is not None:
            size[part], spikes[part] = result.noise.sigma, result.spikes
            covariance[part] = result.covariance
            models.append((start, result.noise))

    if skipped and whole.sigma is None:
        sigma[np.isnan(sigma)] = diagnostics.get("noise_sigma", np.nan)
    if not done.all():
        flux = interpolate(flux, done)
        sigma = np.hypot(interpolate(sigma, done), np.sqrt(guess_variance(flux, done)))
    joined = Joined(flux, sigma if has_errors else None, diagnostics, whole.good, skipped)
    if not models:
        return joined
    counts = whole.counts if models[-1][1].counts else None
    return joined._replace(
        diagnostics={**diagnostics, "spikes": int(np.count_nonzero(spikes))},
        noise=replace(NoiseModel.joined(size, models), counts=counts),
        spikes=spikes,
        conflicts=(conflict,) if conflict else (),
        covariance=covariance,
    )


def _run(plan: Plan, samples: Samples, resample_from: Floats | None = None) -> Estimate:
    if resample_from is not None:
        from .resample import with_own_noise, with_variance

        on_uniform_grid = with_own_noise if plan.measures_noise else with_variance
        return on_uniform_grid(lambda uniform: _run(plan, uniform), samples, resample_from)
    if plan.margin is not None:
        samples = padded(samples, plan.margin(samples.flux.size))
    return plan.run(samples)
