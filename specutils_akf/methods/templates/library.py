"""Templates, and their lines on a grid that is even in the logarithm of wavelength."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.rebin import bin_edges, rebin

# The continuum is a Gaussian mean, of this sigma in ln(wavelength), of medians over a third of it.
# Molecular bands and broad lines are narrower, and reddening is broader.
CONTINUUM = 0.03
# Lines are relative to the continuum, or where there is next to none, to this share of the flux.
FAINTEST = 0.2
# The redshift is sought with so many means of like templates, found in so many rounds of k-means.
CLUSTERS = 10
ROUNDS = 5
# Lines are cut off at this many times the RMS for that search, so that no few of them decide it.
CLIPPED = 3.0
# Grids for so many pixel sizes are kept.
GRIDS_KEPT = 3


class Template(NamedTuple):
    """Finite flux on a rising axis, the logarithm of the wavelength at rest in Angstroms."""

    axis: Floats
    flux: Floats


class Grid(NamedTuple):
    """Each template over its continuum, less one; zero where it has no data.

    ``typical`` has the clusters' means, on every second pixel.
    """

    start: float
    step: float
    lines: np.ndarray
    typical: np.ndarray

    def at(self, places: Floats) -> np.ndarray:
        """Every template at these logarithms of wavelength."""
        where = np.clip((places - self.start) / self.step, 0, self.lines.shape[1] - 1.001)
        left = where.astype(int)
        below, above = self.lines.take(left, axis=1), self.lines.take(left + 1, axis=1)
        return below + np.float32(where - left) * (above - below)


def continuum(flux: Floats, step: float) -> tuple[Floats, Floats]:
    """The continuum, and the positive scale of lines, for pixels of ``step`` in ln(wavelength)."""
    width = int(np.clip(CONTINUUM / 3 / step, 1, max(flux.size // 8, 1)))
    count = flux.size // width
    edges = np.linspace(0, flux.size - width, count).astype(int)
    medians = np.sort(flux[edges[:, None] + np.arange(width)])[:, width // 2]
    smooth = ndimage.gaussian_filter1d(medians, 3.0, mode="nearest")
    level = np.interp(np.arange(flux.size), edges + width / 2, smooth)
    level = ndimage.uniform_filter1d(level, width, mode="nearest")
    return level, np.hypot(level, FAINTEST * np.abs(flux).mean()) + 1e-300


class Library:
    """Templates, which are put on a grid once for each size of pixel."""

    def __init__(self, templates: Sequence[Template]) -> None:
        self.templates = templates
        self._grids: dict[int, Grid] = {}

    def reaches(self, low: float, high: float) -> bool:
        """Whether any template has data between these logarithms of wavelength."""
        return any(one.axis[0] < high and one.axis[-1] > low for one in self.templates)

    def grid(self, step: float) -> Grid:
        """The templates at two or three samples to a pixel of this size."""
        key = int(np.floor(2 * np.log2(step / 2)))
        if (grid := self._grids.get(key)) is None:
            grid = _on_grid(self.templates, 2 ** (key / 2))
            self._grids = dict([*self._grids.items(), (key, grid)][-GRIDS_KEPT:])
        return grid


def _on_grid(templates: Sequence[Template], step: float) -> Grid:
    start = min(one.axis[0] for one in templates) - 2 * step
    size = int((max(one.axis[-1] for one in templates) - start) / step) + 4
    lines = np.zeros((len(templates), size), np.float32)
    for row, (axis, flux) in zip(lines, templates, strict=True):
        first, stop = int((axis[0] - start) / step) + 2, int((axis[-1] - start) / step)
        if stop - first > 1:
            edges = start + step * (np.arange(first, stop + 1) - 0.5)
            values = rebin(flux / np.abs(flux).max(), bin_edges(axis), edges)
            level, scale = continuum(values, step)
            row[first:stop] = (values - level) / scale
    return Grid(start, step, lines, _cluster_means(lines[:, :-1:2] + lines[:, 1::2]))


def _cluster_means(lines: np.ndarray) -> np.ndarray:
    """Spherical k-means on the narrow lines, begun from the templates that differ most."""
    for _ in range(2):
        limit = CLIPPED * np.sqrt(np.sum(lines**2, axis=1) / (np.count_nonzero(lines, axis=1) + 1))
        lines = lines.clip(-limit[:, None], limit[:, None])
    narrow = np.diff(ndimage.uniform_filter1d(lines, 4))
    size = np.linalg.norm(narrow, axis=1, keepdims=True) + 1e-30
    narrow, lines = narrow / size, lines / size
    centres = narrow[[np.argmax(narrow @ narrow.mean(axis=0))]]
    while len(centres) < min(CLUSTERS, len(lines)):
        centres = np.vstack([centres, narrow[np.argmin((narrow @ centres.T).max(axis=1))]])
    for _ in range(ROUNDS):
        nearest = np.argmax(narrow @ centres.T, axis=1)
        members = np.float32(nearest == np.unique(nearest)[:, None])
        centres = members @ narrow
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-30
    return members @ lines
