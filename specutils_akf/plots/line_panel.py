"""One panel of `plot_lines`: the data and the fit above, and the residuals below."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.arrays import Bools, Floats
from .blends import Group, extent
from .fitted import Arm, FittedLine
from .traces import BEYOND, CURVES, MASKED, PULLS, Trace, pixels_within, robust_sigma, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DATA_COLOUR, BAND_COLOUR, NEIGHBOUR_COLOUR = "#333333", "#d9d9d9", "#8a8a8a"
# One for each line of a panel. None is like that of the model or of the continuum.
LINE_COLOURS = ("#0b5fa5", "#a23db5", "#00a6c4", "#8c564b", "#a39a00")
# Even the narrowest line is shown with this many pixels on each side, to judge the noise by.
MARGIN_IN_PIXELS = 12
# The flux range is set within this many FWHM of the lines, so that a bright neighbour runs off it.
CORE_IN_FWHM = 1.5
# The flux range has room for this many sigma of noise about the model.
NOISE_ROOM = 2.5
# Below the curves this share of their range stays free, for the marks of masked pixels.
BELOW = 0.06
# Above them this share stays free, for the marks of the centres and for the text.
ABOVE = 0.3
# No curve is drawn above this share of a panel's height, where the text is.
TEXT_FROM = 0.85
# The marks of the centres reach from this share of the height up to the text.
MARKS_FROM = 0.79
# Another line is drawn if it reaches this many sigma somewhere in the panel.
VISIBLE_SIGMA = 0.5
# Noise alone gives a larger reduced chi-square to about 1% of lines that cover five pixels.
POOR_FIT = 3.0


def axis_range(arm: Arm, group: Group) -> tuple[float, float]:
    """That of the panel of these lines. Without any, it is the whole arm."""
    axis = np.sort(arm.data.axis)
    if not group:
        return float(axis[0]), float(axis[-1])
    low, high = extent(group)
    first, last = np.searchsorted(axis, extent(group, 0))
    nearby = axis[max(first - MARGIN_IN_PIXELS, 0) : last + MARGIN_IN_PIXELS]
    margin = MARGIN_IN_PIXELS * np.median(np.diff(nearby))
    low, high = min(low, group[0].centre - margin), max(high, group[-1].centre + margin)
    return float(max(low, axis[0])), float(min(high, axis[-1]))


def draw_panel(
    top: "Axes", bottom: "Axes", arm: Arm, group: Group, profiles: Mapping[FittedLine, Floats]
) -> None:
    """``profiles`` has the components of the ``group``, and of the other lines near it."""
    low, high = axis_range(arm, group)
    data, pixels = within(arm.data, low, high), pixels_within(arm.data.axis, low, high)
    profiles = {line: components[:, pixels] for line, components in profiles.items()}
    _draw_data(top, data)
    _draw_fit(top, data, group, profiles)
    _draw_residuals(bottom, data)
    top.set_ylim(*_flux_range(data, group, profiles))
    bottom.set_xlim(low, high)
    if group:
        _keep_text_clear(top)
        _state_quality(top, group)
    for panel in (top, bottom):
        panel.ticklabel_format(style="plain", useOffset=False)
        panel.tick_params(labelsize="small")
    bottom.locator_params(axis="x", nbins=4)


def _measured(data: Trace) -> tuple[Floats, Floats]:
    """The flux and its sigma, with NaN where they are masked."""
    sigma = np.nan if data.sigma is None else data.sigma
    return np.where(data.bad, np.nan, data.flux), np.where(data.bad, np.nan, sigma)


def _draw_data(top: "Axes", data: Trace) -> None:
    axis, flux, sigma = map(data.broken, (data.axis, *_measured(data)))
    top.plot(axis, flux, drawstyle="steps-mid", color=DATA_COLOUR, lw=0.8, label="data")
    top.fill_between(
        axis, flux - sigma, flux + sigma, step="mid", color=BAND_COLOUR, lw=0, label="error"
    )
    if data.bad.any():
        places, along_bottom = data.axis[data.bad], top.get_xaxis_transform()
        heights = np.full(places.size, 0.02)
        top.plot(places, heights, "|", color=MASKED, transform=along_bottom, label="masked")


def _draw_fit(
    top: "Axes", data: Trace, group: Group, profiles: Mapping[FittedLine, Floats]
) -> None:
    """The continuum, each component on top of that, the model, and a mark at each centre."""
    axis, continuum = data.broken(data.axis), data.curves["continuum"]
    # The wings of every component run along the continuum, which is therefore drawn over them.
    style: dict[str, Any] = {"color": CURVES["continuum"], "lw": 1.2, "zorder": 2.5}
    top.plot(axis, data.broken(continuum), label="continuum", **style)
    top.plot(axis, data.broken(data.curves["model"]), color=CURVES["model"], lw=1.6, label="model")
    for line, colour in zip(group, LINE_COLOURS, strict=False):
        for profile in profiles[line]:
            curve = data.broken(continuum + profile)
            top.plot(axis, curve, "--", color=colour, lw=1, label="component")
        top.axvline(line.centre, MARKS_FROM, TEXT_FROM, color=colour, lw=1.2, label="_centre")
    sigma = _measured(data)[1]
    for line in (line for line in profiles if line not in group):
        for profile in profiles[line]:
            if np.any(np.abs(profile) > VISIBLE_SIGMA * sigma):
                curve = data.broken(continuum + profile)
                top.plot(axis, curve, ":", color=NEIGHBOUR_COLOUR, lw=1, label="other lines")


def _draw_residuals(bottom: "Axes", data: Trace) -> None:
    flux, sigma = _measured(data)
    residuals = (flux - data.curves["model"]) / np.where(sigma > 0, sigma, np.nan)
    axis, values = data.broken(data.axis), data.broken(residuals)
    bottom.plot(axis, values, drawstyle="steps-mid", color=DATA_COLOUR, lw=0.7, label="residuals")
    bottom.axhspan(-1, 1, color=BAND_COLOUR, lw=0)
    bottom.axhline(0, color=CURVES["model"], lw=0.6)
    limit = 1.1 * np.max(np.abs(residuals), initial=PULLS, where=np.isfinite(residuals))
    bottom.set_ylim(-limit, limit)
    bottom.locator_params(axis="y", nbins=3, symmetric=True)


def _flux_range(
    data: Trace, group: Group, profiles: Mapping[FittedLine, Floats]
) -> tuple[float, float]:
    """A range that holds the lines whole, with their continuum and the noise."""
    flux, sigma = _measured(data)
    if not np.isfinite(flux).any():
        return 0.0, 1.0
    continuum, model = data.curves["continuum"], data.curves["model"]
    noise = np.median(sigma[np.isfinite(sigma)]) if np.isfinite(sigma).any() else 0.0
    room = NOISE_ROOM * max(noise, robust_sigma(flux - model))
    own = [profile for line in group for profile in profiles[line]]
    core = _core(data, group, np.sum(own, axis=0)) if group else np.ones(flux.size, bool)
    curves = [model[core] - room, model[core] + room, continuum - room, continuum + room]
    curves += [continuum + profile for profile in own]
    is_precise = sigma <= room  # a pixel with a huge error must not set the range
    values = np.concatenate([*curves, flux[core & is_precise]])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    height = high - low or abs(high) or 1.0
    return low - BELOW * height, high + ABOVE * height


def _core(data: Trace, group: Group, own: Floats) -> Bools:
    """The pixels near these lines, less those where another stands higher than their ``own`` sum.

    A broad line that they lie on is level across them, and so excludes no pixel.
    """
    is_near = np.zeros(own.size, bool)
    is_near[pixels_within(data.axis, *extent(group, CORE_IN_FWHM))] = True
    if not is_near.any():
        return is_near
    others = data.curves["model"] - data.curves["continuum"] - own
    return is_near & (np.abs(others - np.median(others[is_near])) <= np.abs(own).max())


def _keep_text_clear(top: "Axes") -> None:
    """Cut off the curves that run off the top, such as a bright neighbour's, below the text."""
    from matplotlib.transforms import Bbox, TransformedBbox

    below_text = TransformedBbox(Bbox.from_extents(0, 0, 1, TEXT_FROM), top.transAxes)
    for curve in (*top.lines, *top.collections):
        curve.set_clip_box(below_text)


def _state_quality(top: "Axes", group: Group) -> None:
    """Write the best significance on the left, and the worst reduced chi-square on the right."""
    significance = max(line.significance for line in group)
    reduced_chi2 = max(line.reduced_chi2 for line in group)
    is_poor = reduced_chi2 > POOR_FIT
    left = f"{significance:.{0 if significance >= 10 else 1}f}$\\sigma$"
    if any(line.crowded for line in group):
        left += ", crowded"
    right = "poor fit, " * is_poor + rf"$\chi^2_\nu$ = {reduced_chi2:.1f}"
    style: dict[str, Any] = {"transform": top.transAxes, "va": "top", "size": "small"}
    top.text(0.02, 0.98, left, ha="left", **style)
    top.text(0.98, 0.98, right, ha="right", color=BEYOND if is_poor else "black", **style)
