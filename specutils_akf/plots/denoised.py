"""Before and after."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..contract.kinds import members
from .traces import Trace, axis_label, labelled, position, traces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOISY, CLEAN, MASKED = "0.7", "#0b5fa5", "#e8820c"


def plot_denoised(noisy: Any, clean: Any, *, index: Any = None) -> "Figure":
    """Plot a spectrum and its denoised form, with the error band, masks and residuals.

    Residuals are divided by the input's sigma or, if it has none, by their own scatter.
    Structure in them is signal that was removed.

    Parameters
    ----------
    noisy, clean : `~specutils.Spectrum`
        Or lists or collections of them, whose arms and orders are drawn together.
    index : int or tuple of int, optional
        Which spectrum of a stack or cube to draw. The default is the brightest.

    Returns
    -------
    `matplotlib.figure.Figure`

    Examples
    --------
    >>> from specutils_akf import akf_denoise, plot_denoised, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> figure = plot_denoised(noisy, akf_denoise(noisy))
    >>> len(figure.axes)
    2
    """
    from matplotlib import pyplot

    if [s.flux.shape for s in members(noisy)] != [s.flux.shape for s in members(clean)]:
        raise ValueError(
            "noisy and clean have different shapes; pass a spectrum and its own result."
        )
    first, where = members(clean)[0], position(clean, index)
    pairs = list(zip(traces(noisy, where, first), traces(clean, where, first), strict=True))
    figure, (top, bottom) = pyplot.subplots(
        2, sharex=True, height_ratios=(3, 1), figsize=(11, 5.5), layout="constrained"
    )
    for before, after in pairs:
        _draw(top, bottom, before, after)
    _frame(top, pairs)
    handles, labels = top.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    top.legend(
        unique.values(), unique, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False
    )
    if where:
        top.set_title(f"Spectrum {list(where)}", loc="left")
    top.set_ylabel(labelled("Flux", first.flux.unit))
    bottom.axhline(0, color=CLEAN, lw=0.8)
    scale = r"$\sigma$" if pairs[0][0].sigma is not None else "scatter"
    bottom.set(
        xlabel=axis_label(first.spectral_axis.unit), ylabel=f"Residual / {scale}", ylim=(-5, 5)
    )
    bottom.margins(x=0)
    return figure


def _draw(top: Any, bottom: Any, before: Trace, after: Trace) -> None:
    bad, cut = before.bad | after.bad, after.broken
    axis, measured = cut(after.axis), np.where(bad, np.nan, before.flux)
    top.plot(axis, cut(measured), color=NOISY, lw=0.5, label="input")
    top.plot(axis, cut(after.flux), color=CLEAN, lw=0.9, label="denoised")
    if after.sigma is not None:
        low, high = cut(after.flux - after.sigma), cut(after.flux + after.sigma)
        top.fill_between(
            axis, low, high, color=CLEAN, alpha=0.3, lw=0, zorder=2, label=r"$\pm 1\sigma$"
        )
    if bad.any():
        top.plot(
            after.axis[bad], np.full(bad.sum(), 0.02), "|", color=MASKED, label="masked",
            transform=top.get_xaxis_transform(),
        )  # fmt: skip
    residual = measured - after.flux
    scatter = residual[~bad].std() if not bad.all() else 1.0
    with np.errstate(all="ignore"):
        pulls = residual / (scatter if before.sigma is None else before.sigma)
    bottom.plot(axis, cut(pulls), color="0.4", lw=0.4)


def _frame(top: Any, pairs: list[tuple[Trace, Trace]]) -> None:
    """Show all of the result, but not the wildest input pixels or the band in gaps."""
    raw = np.concatenate([before.flux[~(before.bad | after.bad)] for before, after in pairs])
    smooth = np.concatenate([after.flux[~after.bad] for _, after in pairs])
    if raw.size:
        low, high = (
            min(np.percentile(raw, 0.3), smooth.min()),
            max(np.percentile(raw, 99.7), smooth.max()),
        )
        if high > low:
            top.set_ylim(low - 0.1 * (high - low), high + 0.06 * (high - low))
