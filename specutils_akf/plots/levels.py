"""What a method removes, scale by scale."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..adapters.kinds import members
from ..api.akf import akf_denoise
from ..numerics.arrays import Floats
from .display import Display
from .traces import CLEAN, NOISY, Trace, position, title_of, traces

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_levels(spectrum: Any, *, index: Any = None, **options: Any) -> "Figure":
    """Plot each wavelet level of a spectrum before and after `akf_denoise`.

    Input and result go through one symmetric transform, so that methods can be compared
    and each coefficient sits at the wavelength that it describes.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        The noisy input.
    index : int or tuple of int, optional
        Which spectrum of a stack or cube to draw. The default is the brightest.
    **options
        Passed to `akf_denoise`.

    Returns
    -------
    `matplotlib.figure.Figure`
        A panel for each level that the method used, finest first, and one for the rest.

    Examples
    --------
    >>> from specutils_akf import plot_levels, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> len(plot_levels(noisy, method="v1").axes)
    7
    """
    from matplotlib import pyplot

    clean = akf_denoise(spectrum, **options)
    first, where = members(clean)[0], position(clean, index)
    display = Display.of(first)
    depth = max(int(np.max(one.meta["akf"].get("levels", 1))) for one in members(clean))
    figure, panels = pyplot.subplots(
        depth + 1, sharex=True, figsize=(11, 1.5 + 0.85 * depth), layout="constrained"
    )
    for before, after in zip(
        traces(spectrum, where, display), traces(clean, where, display), strict=True
    ):
        filled = np.where(after.bad, after.flux, before.flux)
        for flux, colour, width in ((filled, NOISY[0], 0.5), (after.flux, CLEAN[0], 0.8)):
            for panel, band in zip(panels, _bands(flux, after, depth), strict=True):
                panel.plot(after.broken(after.axis), after.broken(band), color=colour, lw=width)
    for level, panel in enumerate(panels):
        panel.set_ylabel(f"D{level}" if panel is not panels[-1] else "rest")
        panel.margins(x=0)
    panels[0].legend(
        ["before", "after"], ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False
    )
    panels[-1].set_xlabel(display.axis_label())
    panels[0].set_title(title_of(first, where), loc="left", parse_math=False)
    figure.supylabel(display.flux_label(), fontsize="medium")
    return figure


def _bands(flux: Floats, trace: Trace, depth: int) -> Floats:
    """The details and the remainder, a row each; each side of a gap by itself."""
    from scipy import fft

    from ..numerics.bands import short_levels

    parts = [
        fft.idct(fft.dct(part) * short_levels(part.size, depth))
        for part in np.split(np.nan_to_num(flux), trace.breaks)
    ]
    return np.hstack(parts)
