"""Run a method on a uniform grid, conserving flux both ways.

Rebinning to smaller pixels correlates the noise and empties the finest wavelet level,
which a method would mistake for a lack of noise. So the noise is measured before, on the
original pixels, and handed to the method with its power per unit wavelength unchanged.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import ndimage

from ..methods.base import Estimate, Samples
from ..methods.settings import octaves
from ..numerics.arrays import Floats
from ..numerics.gaps import interpolate
from ..numerics.rebin import bin_edges, rebin

# New pixels are no larger than all but this percentage of the old, to keep the resolution,
SMALL_PERCENTILE = 5
# but there are at most about this many times as many.
MAX_GROWTH = 4
# Weighting erratic pixels by their width raises the error by up to about this factor.
MOST_LOST = 1.5
# The default is told the noise for the mean width of so many pixels. Told each one's own, it takes
# the noise of a few wide pixels for lines.
AVERAGED = 129


class _Grid:
    """A uniform grid of a power-of-two length, and the way to it and back."""

    def __init__(self, coordinates: Floats) -> None:
        self.old = old = bin_edges(np.abs(coordinates - coordinates[0]))
        widths = np.diff(old)
        needed = round((old[-1] - old[0]) / np.percentile(widths, SMALL_PERCENTILE))
        count = 1 << octaves(min(needed, MAX_GROWTH * widths.size))
        self.new = np.linspace(old[0], old[-1], count + 1)
        self.centres = (self.new[1:] + self.new[:-1]) / 2
        self.source = np.searchsorted(old, self.centres) - 1
        self.growth = widths / (self.new[1] - self.new[0])

    def forth(self, samples: Samples) -> Samples:
        sigma = samples.sigma
        return replace(
            samples,
            flux=rebin(samples.flux, self.old, self.new),
            sigma=None if sigma is None else (sigma * np.sqrt(self.growth))[self.source],
            good=samples.good[self.source],
        )

    def back(self, result: Estimate) -> Estimate:
        sigma = result.sigma
        if sigma is not None:
            sigma = np.interp((self.old[1:] + self.old[:-1]) / 2, self.centres, sigma)
        return Estimate(rebin(result.flux, self.new, self.old), sigma, result.diagnostics)


def with_variance(
    run: Callable[[Samples], Estimate], samples: Samples, coordinates: Floats
) -> Estimate:
    """For a method that takes the noise as white, and is told its variance."""
    grid, size = _Grid(coordinates), np.abs(samples.flux).max() or 1.0
    variance: Any
    if samples.sigma is None:
        # 0.4549 is the median of a squared unit normal, and 6 the gain of the difference.
        variance = np.median(np.diff(samples.flux[samples.good], 2) ** 2) / (0.4549 * 6)
    else:
        variance = samples.sigma**2
    variance = (np.maximum(variance, (1e-13 * size) ** 2) * grid.growth)[grid.source]
    return grid.back(run(replace(grid.forth(samples), variance=variance)))


def with_own_noise(
    run: Callable[[Samples], Estimate], samples: Samples, coordinates: Floats
) -> Estimate:
    """For a method that finds the noise and the spikes itself, first on the original pixels."""
    grid, first = _Grid(coordinates), run(samples)
    assert first.noise is not None
    if first.noise.counts is not None:  # rebinned, they would be counts no more
        return first
    good = samples.good & (first.spikes == 0)
    uniform = grid.forth(Samples(interpolate(samples.flux, good), None, good))
    growth = ndimage.uniform_filter1d(grid.growth[grid.source], AVERAGED)
    noise = first.noise.sigma[grid.source] * np.sqrt(growth)
    # Noise is put back within each old pixel, with a sum of zero, so the way back removes it.
    dither = np.random.default_rng(0).normal(0, noise)
    dither -= rebin(rebin(dither, grid.new, grid.old), grid.old, grid.new)
    result = grid.back(run(replace(uniform, flux=uniform.flux + dither, sigma=noise)))
    # The least error that the method reports is per pixel, so too large on smaller ones.
    sigma = np.minimum(cast(Floats, result.sigma), MOST_LOST * cast(Floats, first.sigma))
    # It also gives some pixels less weight, and with them some of the dither stays in the mean.
    weights = grid.growth * good / first.noise.sigma**2
    offset = np.average(np.where(good, samples.flux - result.flux, 0), weights=weights)
    return replace(first, flux=result.flux + offset, sigma=sigma)
