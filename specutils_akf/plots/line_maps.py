"""The flux, velocity and dispersion of a cube's lines, in a row of images for each."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..api.maps import LineMaps
from ..numerics.arrays import Floats
from .display import READABLE_FLUX, Display
from .maps import axis_names

if TYPE_CHECKING:
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

# By default this many lines are drawn, which fill a page.
BRIGHTEST = 4
# The width of the figure, and the height of a row of square images, in inches.
WIDTH, ROW_HEIGHT = 12.0, 2.9
# Colours span the detected spaxels between these percentiles, so that a few bad fits set no scale.
SPAN = (2, 98)
# Fluxes that span more than this factor get a logarithmic scale.
LOGARITHMIC_FROM = 20.0
# No colour map has this grey, which marks the spaxels without a detection.
BLANK = "#d0d0d0"
COLOUR_MAPS = {"flux": "magma", "velocity": "RdBu_r", "dispersion": "viridis"}


def plot_line_maps(
    maps: LineMaps, *, lines: str | Sequence[str] | None = None, title: str | None = None
) -> "Figure":
    """Plot the flux, velocity and dispersion of lines, grey where they are not detected.

    The colours of velocity are centred on the middle of its range, so that rotation shows even if
    the stated redshift is a little off. The numbers are those of the maps, unchanged.

    Parameters
    ----------
    maps : `LineMaps`
        From `line_maps`.
    lines : str or list of str, optional
        The names of the lines, one for each row. The default is the four with the most flux in
        the spaxels where they are detected.
    title : str, optional
        The default is the object's name, if the cube's header has one.

    Returns
    -------
    `matplotlib.figure.Figure`
        Its axes are the flux, the velocity and the dispersion of each line in turn.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from specutils import Spectrum
    >>> from specutils_akf import line_maps, plot_line_maps
    >>> axis = np.arange(6400.0, 6700.0)
    >>> flux = np.random.default_rng(0).normal(size=(2, 3, 300))
    >>> flux += 30 * np.exp(-0.5 * ((axis - 6564.6) / 2) ** 2)
    >>> maps = line_maps(Spectrum(flux * u.Jy, axis * u.AA), "nebular")
    >>> [panel.get_title() for panel in plot_line_maps(maps, lines="Halpha").axes]
    ['Halpha flux', 'Halpha velocity', 'Halpha dispersion']
    """
    from matplotlib import pyplot

    if not isinstance(maps, LineMaps):
        raise TypeError(f"plot_line_maps takes the result of line_maps; got {type(maps).__name__}.")
    names = _brightest(maps) if lines is None else _checked_names(maps, lines)
    figure = pyplot.figure(figsize=(WIDTH, ROW_HEIGHT * len(names) + 0.6), layout="constrained")
    grid = figure.add_gridspec(len(names), len(COLOUR_MAPS), wspace=0.06)
    for row, name in enumerate(names):
        for column, kind in enumerate(COLOUR_MAPS):
            panel = figure.add_subplot(grid[row, column], projection=maps.wcs)
            _draw_image(panel, getattr(maps, kind)[name], maps.detected[name], kind)
            panel.set_title(f"{name} {kind}", size="medium", parse_math=False)
            _label_sky(panel, maps, is_lowest=row == len(names) - 1, is_leftmost=column == 0)
    if heading := str(maps._sky.cards.get("OBJECT", "")) if title is None else title:
        figure.suptitle(heading, x=0.01, ha="left", size="medium", parse_math=False)
    return figure


def _brightest(maps: LineMaps) -> list[str]:
    """The brightest lines that are detected anywhere; or the first line, if none is."""
    totals = {
        name: np.abs(flux.value[maps.detected[name]]).sum() for name, flux in maps.flux.items()
    }
    ranked = sorted(totals, key=lambda name: -totals[name])
    return [name for name in ranked[:BRIGHTEST] if totals[name] > 0] or ranked[:1]


def _checked_names(maps: LineMaps, lines: str | Sequence[str]) -> list[str]:
    names = [lines] if isinstance(lines, str) else list(lines)
    if not names or any(name not in maps.flux for name in names):
        raise ValueError(
            f"lines must name some of those in the maps, which are {', '.join(maps.flux)}; got "
            f"{lines!r:.80}."
        )
    return names


def _draw_image(panel: Any, image: u.Quantity, detected: np.ndarray, kind: str) -> None:
    values = np.where(detected, image.value, np.nan)
    panel.set_facecolor(BLANK)
    if not np.isfinite(values).any():
        panel.imshow(values, origin="lower")
        text = "not measured" if detected.any() else "not detected"
        panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center")
        return
    largest = np.nanmax(np.abs(values))
    is_readable = kind != "flux" or READABLE_FLUX[0] < largest < READABLE_FLUX[1]
    power = 0 if is_readable else int(np.floor(np.log10(largest)))
    values = values / 10.0**power
    scale = _colour_scale(values[np.isfinite(values)], kind)
    shown = panel.imshow(
        values, origin="lower", cmap=COLOUR_MAPS[kind], norm=scale, interpolation="nearest"
    )
    place = panel.inset_axes((1.04, 0, 0.05, 1), projection="rectilinear")
    bar = panel.figure.colorbar(shown, cax=place)
    label = Display("", u.one, image.unit, power).flux_label(kind.capitalize())
    bar.set_label(label, size="small")
    bar.ax.tick_params(which="both", labelsize="small")


def _colour_scale(values: Floats, kind: str) -> "Normalize":
    from matplotlib.colors import LogNorm, Normalize

    low, high = np.percentile(values, SPAN)
    if kind == "flux":
        high = values.max()  # a nucleus is only a few spaxels
        if low > 0 and high > LOGARITHMIC_FROM * low:
            return LogNorm(low, high)
    return Normalize(low, high)


def _label_sky(panel: Any, maps: LineMaps, *, is_lowest: bool, is_leftmost: bool) -> None:
    """Only the outer panels get labels, since all show the same field."""
    across, up = axis_names(maps.wcs)
    if maps.wcs is None:
        panel.locator_params(integer=True)
        panel.tick_params(labelsize="small", labelbottom=is_lowest, labelleft=is_leftmost)
        panel.set_xlabel(across if is_lowest else "", size="small")
        panel.set_ylabel(up if is_leftmost else "", size="small")
        return
    for coordinate, name in zip(panel.coords, (across, up), strict=True):
        coordinate.set_ticks(number=3)
        coordinate.set_ticklabel(size="small", exclude_overlapping=True)
        coordinate.set_axislabel(name, size="small")
    if maps.wcs.has_celestial and _is_rotated(maps.wcs):
        return  # either coordinate may then run along either side
    panel.coords[0].set_ticklabel_visible(is_lowest)
    panel.coords[1].set_ticklabel_visible(is_leftmost)


def _is_rotated(wcs: Any) -> bool:
    """Whether the first coordinate changes more along a column than along a row."""
    along_row, along_column = np.abs(wcs.pixel_scale_matrix[0])
    return bool(along_column > along_row)
