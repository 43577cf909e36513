"""Run a method on a uniform power-of-two grid, conserving flux both ways.

Rebinning to smaller pixels correlates the noise and empties the finest wavelet level,
which a method would mistake for a lack of noise. So the noise is measured before, on the
original pixels, and handed to the method with its power per unit wavelength unchanged.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..methods.base import Estimate, Samples
from ..methods.settings import octaves
from ..numerics.arrays import Floats
from ..numerics.noise import measure_noise
from ..numerics.rebin import bin_edges, rebin

# New pixels are no larger than all but this percentage of the old, to keep the resolution,
SMALL_PERCENTILE = 5
# but there are at most about this many times as many.
MAX_GROWTH = 4


def on_uniform_grid(
    run: Callable[[Samples], Estimate], samples: Samples, coordinates: Floats
) -> Estimate:
    """Rebin, call ``run``, and rebin its result to the original pixels."""
    old = bin_edges(np.abs(coordinates - coordinates[0]))
    widths, span = np.diff(old), old[-1] - old[0]
    needed = round(span / np.percentile(widths, SMALL_PERCENTILE))
    new = np.linspace(old[0], old[-1], (1 << octaves(min(needed, MAX_GROWTH * widths.size))) + 1)
    centres = (new[1:] + new[:-1]) / 2
    source = np.searchsorted(old, centres) - 1
    growth = widths / (new[1] - new[0])

    size = np.abs(samples.flux).max() or 1.0
    stated = None if samples.sigma is None else (samples.sigma / size) ** 2
    noise = measure_noise(samples.flux / size, stated, samples.good)
    typical = float(np.median(growth))
    result = run(
        replace(
            samples,
            flux=rebin(samples.flux, old, new),
            sigma=None if samples.sigma is None else (samples.sigma * np.sqrt(growth))[source],
            good=samples.good[source],
            noise=noise._replace(
                variance=(noise.variance * growth)[source] * size**2,
                correlation=_stretched(noise.correlation, typical),
                suspected=_stretched(noise.suspected, typical),
            ),
        )
    )
    sigma = result.sigma
    if sigma is not None:
        sigma = np.interp((old[1:] + old[:-1]) / 2, centres, sigma)
    measured = {k: v for k, v in noise.summary(stated, size).items() if k in result.found}
    return Estimate(rebin(result.flux, new, old), sigma, {**result.found, **measured})


def _stretched(covariance: Floats, growth: float) -> Floats:
    """The same power spectrum on pixels ``growth`` times smaller, level beyond its end."""
    lags = np.arange(covariance.size)
    frequencies = np.minimum(np.fft.rfftfreq(8 * lags.size) * growth, 0.5)
    power = 2 * np.cos(2 * np.pi * np.outer(frequencies, lags)) @ covariance - covariance[0]
    return np.fft.irfft(power)[: lags.size]
