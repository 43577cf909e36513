"""Run a method on a uniform grid, conserving flux both ways.

Rebinning to smaller pixels correlates the noise and empties the finest wavelet level,
which a method would mistake for a lack of noise. So the noise is measured before, on the
original pixels, and handed to the method with its power per unit wavelength unchanged.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..methods.base import Segment, Smoothed
from ..methods.block import Block, Denoised
from ..methods.settings import octaves
from ..numerics.arrays import Floats
from ..numerics.gaps import interpolate
from ..numerics.rebin import bin_edges, rebin
from ..numerics.rows import interpolated_rows
from ..numerics.statistics import difference_sigma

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

    def forth(self, flux: Floats) -> Floats:
        return rebin(flux, self.old, self.new)

    def back(self, flux: Floats) -> Floats:
        return rebin(flux, self.new, self.old)

    def error_back(self, error: Floats) -> Floats:
        return interpolated_rows((self.old[1:] + self.old[:-1]) / 2, self.centres, error)


def with_variance(
    run: Callable[[Segment], Smoothed], segment: Segment, coordinates: Floats
) -> Smoothed:
    """For a method that takes the noise as white, and is told its variance."""
    grid, flux, stated = _Grid(coordinates), segment.flux, segment.sigma
    sigma = difference_sigma(flux[segment.good]) if stated is None else stated
    sigma = (np.maximum(sigma, 1e-13 * (np.abs(flux).max() or 1)) * grid.growth**0.5)[grid.source]
    uniform = Segment(
        grid.forth(flux), None if stated is None else sigma, segment.good[grid.source]
    )
    result = run(replace(uniform, want_error=segment.want_error, variance=sigma**2))
    error = None if result.error is None else grid.error_back(result.error)
    return Smoothed(grid.back(result.flux), error, result.findings)


def with_own_noise(run: Callable[[Block], Denoised], block: Block, coordinates: Floats) -> Denoised:
    """For a method that finds the noise and the spikes itself, first on the original pixels."""
    grid, first = _Grid(coordinates), run(block)
    good, sigma = first.measured, first.noise.sigma
    growth = ndimage.uniform_filter1d(grid.growth[grid.source], AVERAGED)
    noise = sigma[:, grid.source] * np.sqrt(growth)
    # Noise is put back within each old pixel, with a sum of zero, so the way back removes it.
    dither = np.random.default_rng(0).normal(size=growth.size) * noise
    uniform = grid.forth(interpolate(block.flux, good) - grid.back(dither)) + dither
    second = run(Block.of(uniform, noise, good[:, grid.source]))
    # Some pixels are given less weight, and with them some of the dither stays in the mean.
    flux, weights = grid.back(second.flux), grid.growth * good / sigma**2
    flux += np.average(block.flux - flux, axis=1, weights=weights, keepdims=True)
    # The least error that the method reports is per pixel, so too large on smaller ones.
    error = np.minimum(grid.error_back(second.error), MOST_LOST * first.error)
    rows = ~first.counts.astype(bool)  # rebinned, counts would be counts no more
    first.flux[rows], first.error[rows] = flux[rows], error[rows]
    return first
