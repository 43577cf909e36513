"""Run a method on each stretch of one spectrum, and join the results."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..methods.base import Estimate, Plan, Samples
from ..numerics.arrays import Floats
from ..numerics.gaps import guess_variance, interpolate
from .layout import Stretch, without_holes
from .padding import padded


class Joined(NamedTuple):
    """A whole spectrum's result.

    ``found`` is that of the longest stretch. ``skipped`` counts usable pixels in stretches
    too short for the method, which keep their flux and error. The rest are as in `Estimate`,
    with a ``noise`` of zero where none was measured.
    """

    flux: Floats
    sigma: Floats | None
    found: Mapping[str, Any]
    skipped: int
    noise: Floats | None
    spikes: Floats | None


def run_stretches(
    plan: Plan, whole: Samples, coordinates: Floats | None, layout: list[Stretch]
) -> Joined:
    """Denoise ``whole``, which has a usable pixel; its unusable ones may hold anything."""
    if plan.grid is not None:
        layout = [part for stretch in layout for part in without_holes(stretch, whole.good)]
    flux = whole.flux.copy()
    sigma = np.full(flux.size, np.nan) if whole.sigma is None else whole.sigma.copy()
    done = whole.good.copy()
    found: Mapping[str, Any] = {}
    noise, spikes = np.zeros((2, flux.size)) if plan.measures_noise else (None, None)
    skipped, has_errors = 0, whole.sigma is not None
    for start, stop, resample in sorted(layout, key=lambda part: part.stop - part.start):
        part = slice(start, stop)
        good = whole.good[part]
        usable = int(np.count_nonzero(good))
        if usable == 0 or (good.size if plan.grid is None else usable) < plan.min_pixels:
            skipped += usable
            continue
        samples = Samples(
            interpolate(whole.flux[part], good),
            None if whole.sigma is None else interpolate(whole.sigma[part], good),
            good,
            whole.want_error,
        )
        # Pixels that share a wavelength have no width to rebin.
        can_rebin = resample and coordinates is not None and np.diff(coordinates[part]).all()
        result = _run(plan, samples, coordinates[part] if can_rebin else None)  # type: ignore[index]
        flux[part], done[part], found = result.flux, True, result.found
        if result.sigma is not None:
            sigma[part], has_errors = result.sigma, True
        if noise is not None and spikes is not None:
            noise[part], spikes[part] = result.noise, result.spikes

    if skipped and whole.sigma is None:
        sigma[np.isnan(sigma)] = found.get("noise_sigma", np.nan)
    if not done.all():
        flux = interpolate(flux, done)
        sigma = np.sqrt(interpolate(sigma, done) ** 2 + guess_variance(flux, done))
    if spikes is not None and found:
        found = {**found, "spikes": int(np.count_nonzero(spikes))}
    return Joined(flux, sigma if has_errors else None, found, skipped, noise, spikes)


def _run(plan: Plan, samples: Samples, resample_from: Floats | None = None) -> Estimate:
    if resample_from is not None:
        from .resample import with_own_noise, with_variance

        on_uniform_grid = with_own_noise if plan.measures_noise else with_variance
        return on_uniform_grid(lambda uniform: _run(plan, uniform), samples, resample_from)
    if plan.margin is not None:
        samples = padded(samples, plan.margin(samples.flux.size))
    return plan.run(samples)
