"""Templates, and their lines on a grid that is even in the logarithm of wavelength."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.rebin import bin_edges, rebin

# The continuum is a Gaussian mean, of this sigma in ln(wavelength), of medians over a third of it.
# Breaks, molecular bands and broad lines are narrower, and reddening is broader.
CONTINUUM = 0.15
# Lines are relative to the continuum, or where there is next to none, to this share of the flux.
FAINTEST = 0.2
# A grid has at most so many samples, which bounds the memory for a spectrum of very fine pixels.
LONGEST = 2**21


class Template(NamedTuple):
    """One spectrum, or several eigenspectra, as the rows of ``flux``.

    ``axis`` rises, and is the logarithm of the wavelength at rest in Angstroms. ``limits`` are
    those of ln(1 + z) that it may be tried at.
    """

    axis: Floats
    flux: Floats
    name: str
    limits: tuple[float, float] = (-np.inf, np.inf)


class Grid(NamedTuple):
    """For each template, its rows over their continuum, less one; zero where it has no data."""

    start: float
    step: float
    lines: list[np.ndarray]

    def at(self, rows: np.ndarray, places: Floats) -> np.ndarray:
        """Some rows on this grid, at these logarithms of wavelength."""
        where = np.clip((places - self.start) / self.step, 0, rows.shape[1] - 1.001)
        left = where.astype(int)
        below, above = rows.take(left, axis=1), rows.take(left + 1, axis=1)
        return below + np.float32(where - left) * (above - below)


def continuum(flux: Floats, step: float) -> tuple[Floats, Floats]:
    """The continuum, and the positive scale of lines, for pixels of ``step`` in ln(wavelength)."""
    width = int(np.clip(CONTINUUM / 3 / step, 1, max(flux.size // 8, 1)))
    edges = np.linspace(0, flux.size - width, flux.size // width).astype(int)
    medians = np.sort(flux[edges[:, None] + np.arange(width)])[:, width // 2]
    smooth = ndimage.gaussian_filter1d(medians, 3.0, mode="nearest")
    level = np.interp(np.arange(flux.size), edges + width / 2, smooth)
    level = ndimage.uniform_filter1d(level, width, mode="nearest")
    return level, np.hypot(level, FAINTEST * np.abs(flux).mean()) + 1e-300


class Library:
    """Templates, which are put on a grid when it is first needed; the last two grids are kept."""

    def __init__(self, templates: Sequence[Template]) -> None:
        self.templates = templates
        self._ends = min(one.axis[0] for one in templates), max(one.axis[-1] for one in templates)
        self._grids: dict[int, Grid] = {}

    def limits(self, low: float, high: float) -> Floats:
        """A row for each template, with the part of this range of ln(1 + z) that it allows."""
        own = np.array([one.limits for one in self.templates])
        return np.c_[np.maximum(own[:, 0], low), np.minimum(own[:, 1], high)]

    def grid(self, step: float) -> Grid:
        """The templates at two or three samples to a pixel of this size."""
        key = int(np.floor(2 * np.log2(max(step / 2, np.ptp(self._ends) / LONGEST))))
        if (grid := self._grids.get(key)) is None:
            step = 2 ** (key / 2)
            start, size = self._ends[0] - 2 * step, int(np.ptp(self._ends) / step) + 6
            grid = Grid(start, step, [_lines(one, start, step, size) for one in self.templates])
            self._grids = dict([*self._grids.items(), (key, grid)][-2:])
        return grid


def _lines(template: Template, start: float, step: float, size: int) -> np.ndarray:
    (axis, flux, *_), lines = template, np.zeros((len(template.flux), size), np.float32)
    first, stop = int((axis[0] - start) / step) + 2, int((axis[-1] - start) / step)
    if stop - first > 1:
        edges = start + step * (np.arange(first, stop + 1) - 0.5)
        values = rebin(flux / np.abs(flux).max(), bin_edges(axis), edges)
        levels, scales = np.swapaxes([continuum(row, step) for row in values], 0, 1)
        lines[:, first:stop] = (values - levels) / np.linalg.norm(scales, axis=0)
    return lines
