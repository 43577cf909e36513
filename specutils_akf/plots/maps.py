"""A cube's image, and the map of its strongest line before and after."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..adapters.kinds import spectral_index
from .traces import BEYOND, mean_image, robust_sigma, traces

# The continuum under a line is the mean of so many pixels on each side, beyond a gap of twice
# the line's width.
SIDE_BAND = 30
# Colours span the map between these percentiles.
SPAN = (1, 99.7)


class Maps(NamedTuple):
    """The image and the line's two maps, their titles, and the plotted spaxel as (row, column)."""

    images: list[np.ndarray]
    titles: list[str]
    spaxel: tuple[int, int]

    def span(self, k: int) -> tuple[float, float]:
        """The range of colours for one of the images. The line's two have the same."""
        values = self.images[k and 2]
        values = values[np.isfinite(values)]
        low, high = np.percentile(values, SPAN) if values.size else (0, 1)
        return float(low), float(high)


def _strongest_line(flux: np.ndarray, usable: np.ndarray) -> slice:
    """The pixels above half the height of the most prominent line, in emission if any is clear."""
    flux = np.nan_to_num(flux)
    height = (
        ndimage.gaussian_filter1d(flux - ndimage.median_filter(flux, 4 * SIDE_BAND + 1), 1) * usable
    )
    if height.max() < 5 * robust_sigma(height) and -height.min() > height.max():
        height = -height
    runs, _ = ndimage.label(height >= height.max() / 2)
    return ndimage.find_objects(runs)[runs[np.argmax(height)] - 1][0]


def maps_of(noisy: Any, clean: Any, where: tuple[int, ...], limits: tuple[float, float]) -> Maps:
    """The maps through the spaxel at ``where``, for its strongest line within ``limits``."""
    (trace,) = traces(clean, where, clean)
    shape = np.delete(clean.flux.shape, spectral_index(clean))
    sky = np.flatnonzero(shape > 1)[-2:]
    plane = tuple(slice(None) if axis in sky else i for axis, i in enumerate(where))
    line = _strongest_line(
        trace.flux, ~trace.bad & (trace.axis >= limits[0]) & (trace.axis <= limits[1])
    )
    gap, pixels = 2 * (line.stop - line.start), np.arange(trace.axis.size)
    distance = np.maximum(line.start - pixels, pixels - line.stop + 1)
    sides = np.flatnonzero((distance > gap) & (distance <= gap + SIDE_BAND))
    images = [mean_image(clean)[plane]]
    for cube in (noisy, clean):
        continuum = mean_image(cube, sides)[plane] if sides.size else 0
        images.append(mean_image(cube, line)[plane] - continuum)
    name = f"Line at {trace.axis[line].mean():.6g} {clean.spectral_axis.unit}"
    row, column = (int(where[axis] % shape[axis]) for axis in sky)
    return Maps(images, ["Mean flux", f"{name}, input", f"{name}, denoised"], (row, column))


def draw(
    cell: Any, noisy: Any, clean: Any, where: tuple[int, ...], limits: tuple[float, float]
) -> None:
    """Draw the three side by side in a cell of a figure's grid."""
    maps = maps_of(noisy, clean, where, limits)
    for k, panel in enumerate(cell.subgridspec(1, 3).subplots()):
        low, high = maps.span(k)
        shown = panel.imshow(maps.images[k], origin="lower", vmin=low, vmax=high)
        panel.plot(*maps.spaxel[::-1], "+", color=BEYOND, markersize=12, markeredgewidth=1.8)
        panel.set_title(maps.titles[k], fontsize="medium", parse_math=False)
        panel.figure.colorbar(shown, cax=panel.inset_axes((1.04, 0, 0.05, 1)))
