"""Before and after."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..adapters.kinds import is_cube, members
from . import framing, maps
from .traces import (
    BEYOND,
    CLEAN,
    CURVES,
    LINES,
    MASKED,
    NOISY,
    PULLS,
    Pair,
    Trace,
    line_marks,
    pairs_of,
    title_of,
    within,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Heights in inches: of a row with its residuals, of the only row, of a cube's maps, and of the
# overview. That is drawn from at most so many points.
ROW, ONLY_ROW, MAPS, OVERVIEW = 2.7, 5.5, 3.2, 1.5
OUTLINE = 8000
# The name of a line takes this share of the width.
LABEL = 0.012


def plot_denoised(
    noisy: Any,
    clean: Any,
    *,
    index: Any = None,
    spectral_range: Any = None,
    title: str | None = None,
    templates: Any = None,
    lines: Any = None,
    continuum: Any = None,
    model: Any = None,
) -> "Figure":
    """Plot a spectrum and its denoised form, with the error band, masks and residuals.

    Residuals are divided by the input's sigma or, if it has none, by their own scatter.
    Structure in them is signal that was removed. The flux range shows the continuum and its
    noise, and triangles mark what runs off it; an overview then shows the lines whole. A long
    spectrum takes several rows, and a cube also gets an image and a map of its strongest line.

    Parameters
    ----------
    noisy, clean : `~specutils.Spectrum`
        Or lists or collections of them, whose arms and orders are drawn together.
    index : int or tuple of int, optional
        Which spectrum of a stack or cube to draw. The default is the brightest.
    spectral_range : pair of float or `~astropy.units.Quantity`, or `~specutils.SpectralRegion`
        The part of the axis to draw. Plain numbers are in its unit.
    title : str, optional
        The default names the object and the file, as far as the metadata do.
    templates : optional
        Those that `akf_denoise` was given. Their prediction is drawn too.
    lines : `~astropy.table.QTable`, optional
        From `find_lines`. Each is marked, above if in emission and else below, with any name.
    continuum : `~specutils.Spectrum`, optional
        From `estimate_continuum` or `decompose`.
    model : `~specutils.Spectrum`, optional
        From `decompose`: the continuum plus the lines. The residuals stay those of ``clean``.

    Returns
    -------
    `matplotlib.figure.Figure`
        Its first axes are the flux and the residuals of the first row. Its units are those
        on its labels.

    Examples
    --------
    >>> from specutils_akf import akf_denoise, plot_denoised, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> figure = plot_denoised(noisy, akf_denoise(noisy))
    >>> len(figure.axes)
    2
    """
    from matplotlib import pyplot

    pairs, where, display = pairs_of(noisy, clean, index, templates, lines, continuum, model)
    first, shades = members(clean)[0], framing.shades(pairs)
    limits = _limits(spectral_range, first.spectral_axis.unit, display.axis_unit)
    rows = framing.rows(pairs, limits)
    parts = [[Pair(*(within(trace, *ends) for trace in pair)) for pair in pairs] for ends in rows]
    ranges = [framing.flux_range(row) for row in parts]
    overview = any(framing.runs_off(row, *ends) for row, ends in zip(parts, ranges, strict=True))
    heights = [ROW if len(rows) > 1 else ONLY_ROW] * len(rows)
    heights += [OVERVIEW] * overview + [MAPS] * is_cube(first)
    figure = pyplot.figure(figsize=(11, sum(heights)), layout="constrained")
    grid: Any = figure.add_gridspec(len(heights), height_ratios=heights)
    for row, ends in enumerate(rows):
        top, bottom = (
            grid[row].subgridspec(2, 1, height_ratios=(3, 1), hspace=0).subplots(sharex=True)
        )
        _draw_row(top, bottom, parts[row], shades, *ranges[row])
        bottom.set_xlim(*ends)
        scale = r"$\sigma$" if pairs[0].before.sigma is not None else "scatter"
        bottom.set_ylabel(f"Residual / {scale}" if len(rows) == 1 else f"Res. / {scale}")
    bottom.set_xlabel(display.axis_label())
    handles = (a for panel in figure.axes for a in panel.get_legend_handles_labels()[0])
    drawn: Any = {}
    for handle in handles:
        drawn.setdefault(handle.get_label(), handle)
    top = figure.axes[0]
    if len(rows) == 1:
        top.set_ylabel(display.flux_label())
    else:
        figure.supylabel(display.flux_label(), fontsize="medium")
    top.legend(
        drawn.values(), drawn, ncols=6, loc="lower right", bbox_to_anchor=(1, 1), frameon=False
    )
    if name := title_of(first, where) if title is None else title:
        figure.suptitle(name, x=0.01, ha="left", parse_math=False)
    if is_cube(first):
        maps.draw(grid[-1], maps.maps_of(members(noisy)[0], first, where, limits, display), display)
    if overview:
        _draw_overview(figure.add_subplot(grid[len(rows)]), pairs, rows[0][0], rows[-1][1])
    return figure


def _limits(wanted: Any, own: u.UnitBase, shown: u.UnitBase) -> tuple[float, float]:
    """Two rising numbers in the unit ``shown``; plain ones are taken to be in its ``own``."""
    if wanted is None:
        return -np.inf, np.inf
    try:
        low, high = sorted(
            float((end if hasattr(end, "unit") else end * own).to_value(shown, u.spectral()))
            for end in getattr(wanted, "bounds", wanted)
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"spectral_range must be two numbers, or quantities that convert to {own}; got "
            f"{wanted!r}."
        ) from None
    return low, high


def _draw_overview(panel: Any, pairs: list[Pair], low: float, high: float) -> None:
    for pair, shade in zip(pairs, framing.shades(pairs), strict=True):
        part = Pair(*(within(trace, low, high) for trace in pair))
        if part.after.axis.size:
            panel.plot(*framing.outline(part, OUTLINE // len(pairs)), color=CLEAN[shade], lw=0.7)
    panel.set(xlim=(low, high), ylabel="Lines whole")
    panel.ticklabel_format(style="plain", useOffset=False)


def _draw_row(
    top: Any, bottom: Any, pairs: list[Pair], shades: list[int], low: float, high: float
) -> None:
    for pair, shade in zip(pairs, shades, strict=True):
        if not pair.after.axis.size:
            continue
        _draw(top, bottom, pair, shade)
        _draw_lines(top, pair.after, low, high)
        axis = pair.after.axis
        for beyond, height, marker in zip(
            framing.beyond(pair, low, high), (0.02, 0.98), "v^", strict=True
        ):
            _mark(top, axis[beyond], height, marker, BEYOND, "off the scale")
        for sign, height, marker in ((-1, 0.06, "v"), (1, 0.94, "^")):
            _mark(
                bottom, axis[framing.peaks(sign * pair.pulls, PULLS)], height, marker, BEYOND, None
            )
    top.set_ylim(low, high)
    bottom.axhline(0, color=CLEAN[0], lw=0.8)
    bottom.set_ylim(-PULLS, PULLS)
    for panel in (top, bottom):
        panel.ticklabel_format(style="plain", useOffset=False)


def _draw(top: Any, bottom: Any, pair: Pair, shade: int) -> None:
    after, cut = pair.after, pair.after.broken
    axis, flux = cut(after.axis), np.where(framing.long_holes(pair.bad), np.nan, after.flux)
    top.plot(axis, cut(pair.measured), color=NOISY[shade], zorder=1, lw=0.5, label="input")
    top.plot(axis, cut(flux), color=CLEAN[shade], lw=0.9, label="denoised")
    if after.sigma is not None:
        low, high = cut(flux - pair.error), cut(flux + pair.error)
        top.fill_between(
            axis, low, high, color=CLEAN[shade], alpha=0.3, lw=0, zorder=2, label=r"$\pm 1\sigma$"
        )
    for label, values in after.curves.items():
        top.plot(axis, cut(values), color=CURVES[label], lw=0.9, label=label)
    _mark(top, after.axis[pair.bad], 0.02, "|", MASKED, "masked")
    bottom.plot(axis, cut(pair.pulls), color="0.4", lw=0.4)


def _draw_lines(top: Any, after: Trace, low: float, high: float) -> None:
    if not after.lines:
        return
    places, flux, emits = line_marks(after)
    height = np.clip((flux - low) / (high - low) + np.where(emits, 0.07, -0.07), 0.07, 0.93)
    _mark(top, places, height, "|", LINES, "lines")
    named = sorted(
        (x, y, line[2]) for x, y, line in zip(places, height, after.lines, strict=True) if line[2]
    )
    room, last = LABEL * np.ptp(after.axis), -np.inf
    for place, y, name in named:  # each name moves aside for the one before it
        last = max(place, last + room)
        top.annotate(
            name, (last, y), (2, 0), top.get_xaxis_transform(), "offset points", rotation=90,
            va="top" if y > 0.75 else "bottom", size="x-small", parse_math=False,
        )  # fmt: skip


def _mark(panel: Any, places: Any, height: Any, marker: str, colour: str, label: Any) -> None:
    """Marks at a share of the panel's height."""
    if places.size:
        panel.plot(
            places, np.full(places.size, height), marker, color=colour, label=label,
            markersize=6 if marker == "|" else 4, transform=panel.get_xaxis_transform(),
        )  # fmt: skip
