"""A cube's image, and the map of its strongest line before and after."""

from typing import Any, NamedTuple

import numpy as np
from astropy.wcs import WCS
from scipy import ndimage

from ..adapters.kinds import spectral_index
from .display import Display
from .traces import BEYOND, Trace, mean_image, robust_sigma, traces

# The continuum under a line is the mean of so many pixels on each side, beyond a gap of twice
# the line's width.
SIDE_BAND = 30
# Colours span the map between these percentiles.
SPAN = (1, 99.7)
# A line is not sought within so many pixels of an end, or of a run of so many masked ones.
EDGE, RUN = 10, 3
_NAMES = {"RA": "Right ascension", "DEC": "Declination", "GLON": "Longitude", "GLAT": "Latitude"}


class Maps(NamedTuple):
    """The image and the line's two maps, their titles, and the plotted spaxel as (row, column).

    ``axes`` says which of a stack's axes those are, and ``wcs`` is that of the sky, if it is known.
    """

    images: list[np.ndarray]
    titles: list[str]
    spaxel: tuple[int, int]
    axes: list[int]
    wcs: WCS | None

    @property
    def axis_names(self) -> list[str]:
        """Of the sky coordinates along the columns and the rows."""
        return axis_names(self.wcs)

    def moved(self, where: tuple[int, ...], spaxel: list[int]) -> tuple[int, ...]:
        """The place in the stack of another spaxel of the maps through ``where``."""
        places = dict(zip(self.axes, spaxel, strict=True))
        return tuple(places.get(axis, i) for axis, i in enumerate(where))

    def span(self, k: int) -> tuple[float, float]:
        """The range of colours for one of the images. The line's two have the same."""
        values = self.images[k and 2]
        values = values[np.isfinite(values)]
        low, high = np.percentile(values, SPAN) if values.size else (0, 1)
        return float(low), float(high)


def axis_names(wcs: WCS | None) -> list[str]:
    """Of the coordinates along the columns and the rows of an image."""
    kinds = [kind.partition("-")[0] for kind in wcs.wcs.ctype] if wcs else []
    return [_NAMES.get(kind, kind) for kind in kinds] or ["Column", "Row"]


def _strongest_line(trace: Trace, limits: tuple[float, float]) -> slice:
    """The pixels above half the height of the most prominent line, in emission if any is clear."""
    flux, wanted = np.nan_to_num(trace.flux), (trace.axis >= limits[0]) & (trace.axis <= limits[1])
    edges = ndimage.binary_opening(np.pad(trace.bad, RUN, constant_values=True), np.ones(RUN))
    clear = ~ndimage.binary_dilation(edges, iterations=EDGE)[RUN:-RUN] & ~trace.bad & wanted
    height = ndimage.gaussian_filter1d(flux - ndimage.median_filter(flux, 4 * SIDE_BAND + 1), 1)
    height *= clear if clear.any() else wanted
    if height.max() < 5 * robust_sigma(height) and -height.min() > height.max():
        height = -height
    runs, _ = ndimage.label(height >= height.max() / 2)
    return ndimage.find_objects(runs)[runs[np.argmax(height)] - 1][0]


def _sky_wcs(cube: Any, axes: list[int]) -> WCS | None:
    """The WCS of two of the axes other than the spectral one, if they are those of the sky."""
    wcs, index = cube.wcs, spectral_index(cube)
    numbers = {cube.flux.ndim - 1 - (axis + (axis >= index)) for axis in axes}
    return wcs.celestial if isinstance(wcs, WCS) and {wcs.wcs.lng, wcs.wcs.lat} == numbers else None


def maps_of(
    noisy: Any, clean: Any, where: tuple[int, ...], limits: tuple[float, float], display: Display
) -> Maps:
    """The maps through the spaxel at ``where``, for its strongest line within ``limits``."""
    (trace,) = traces(clean, where, display)
    shape = np.delete(clean.flux.shape, spectral_index(clean))
    sky = np.flatnonzero(shape > 1)[-2:]
    plane = tuple(slice(None) if axis in sky else i for axis, i in enumerate(where))
    line = _strongest_line(trace, limits)
    gap, pixels = 2 * (line.stop - line.start), np.arange(trace.axis.size)
    distance = np.maximum(line.start - pixels, pixels - line.stop + 1)
    sides = np.flatnonzero((distance > gap) & (distance <= gap + SIDE_BAND))
    images = [mean_image(clean)[plane]]
    for cube in (noisy, clean):
        continuum = mean_image(cube, sides)[plane] if sides.size else 0
        images.append(mean_image(cube, line)[plane] - continuum)
    name = f"Line at {trace.axis[line].mean():.6g} {display.axis_unit:unicode}"
    row, column = (int(where[axis] % shape[axis]) for axis in sky)
    return Maps(
        [image / 10.0**display.power for image in images],
        ["Mean flux", f"{name}, input", f"{name}, denoised"],
        (row, column),
        sky.tolist(),
        _sky_wcs(clean, sky.tolist()),
    )


def draw(cell: Any, maps: Maps, display: Display) -> None:
    """Draw the three side by side in a cell of a figure's grid."""
    for k, place in enumerate(cell.subgridspec(1, 3)):
        panel = cell.get_gridspec().figure.add_subplot(place, projection=maps.wcs)
        low, high = maps.span(k)
        shown = panel.imshow(maps.images[k], origin="lower", vmin=low, vmax=high)
        panel.plot(*maps.spaxel[::-1], "+", color=BEYOND, markersize=12, markeredgewidth=1.8)
        panel.set_title(maps.titles[k], fontsize="medium", parse_math=False)
        panel.set_xlabel(maps.axis_names[0], fontsize="small")
        panel.set_ylabel(maps.axis_names[1], fontsize="small")
        panel.tick_params(labelsize="small")
        for coordinate in panel.coords if maps.wcs else ():
            coordinate.set_ticks(number=3)
            coordinate.set_ticklabel(exclude_overlapping=True)
        bar = panel.figure.colorbar(
            shown, cax=panel.inset_axes((1.04, 0, 0.05, 1), projection="rectilinear")
        )
        bar.set_label(display.flux_label("Mean"), fontsize="small")
