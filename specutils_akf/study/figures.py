"""The paper's figures, from the study's table."""

from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib import pyplot

from .experiment import METRICS, RANKS, Cell, apply, noisy_draws

_LABELS = {"l1": "Mean absolute error", "l2": "RMS error", "linf": "Largest error", "ssim": "SSIM"}
_RANK_NAMES = {1: "best", 10: "tenth-best", 20: "twentieth-best"}
_OURS = {"v1": ("k", ":"), "v2": ("k", "--"), "auto": ("k", "-"), "noisy": ("0.75", "-")}
# Pixels in the zoom.
ZOOM = 400


def _curve(rows: Table, x: str, metric: str) -> tuple[np.ndarray, list[float]]:
    """The mean of a metric over references and resolutions, at each value of ``x``."""
    places = np.unique(rows[x])
    return places, [rows[metric][rows[x] == place].mean() for place in places]


def against_psnr(table: Table) -> Any:
    """Each metric against PSNR, with the classical methods at each rank of their setting."""
    table = table[table["depth"] == 0]
    figure, panels = pyplot.subplots(
        4, 3, figsize=(12, 12), sharex=True, sharey="row", layout="constrained"
    )
    for line, metric in zip(panels, METRICS, strict=True):
        for panel, rank in zip(line, RANKS, strict=True):
            for method in dict.fromkeys(table["method"]):
                rows = table[
                    (table["method"] == method)
                    & (table["rank"] == (1 if method in _OURS else rank))
                ]
                style = (
                    dict(zip(("color", "ls"), _OURS[method], strict=True), zorder=3)
                    if method in _OURS
                    else {"lw": 1}
                )
                panel.plot(*_curve(rows, "psnr", metric), label=method, **style)
        line[0].set(ylabel=_LABELS[metric], yscale="linear" if metric == "ssim" else "log")
    for top, bottom, rank in zip(panels[0], panels[-1], RANKS, strict=True):
        top.set_title(f"{_RANK_NAMES[rank]} setting")
        bottom.set_xlabel("PSNR")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


def against_depth(table: Table) -> Any:
    """Each metric against the number of levels, for v1 and v2."""
    table = table[table["depth"] > 0]
    figure, panels = pyplot.subplots(2, 2, figsize=(10, 7), sharex=True, layout="constrained")
    for panel, metric in zip(panels.flat, METRICS, strict=True):
        for colour, psnr in enumerate(np.unique(table["psnr"])):
            for method in ("v1", "v2"):
                rows = table[(table["method"] == method) & (table["psnr"] == psnr)]
                curve = _curve(rows, "depth", metric)
                panel.plot(
                    *curve, _OURS[method][1], color=f"C{colour}", label=f"{method}, PSNR {psnr}"
                )
        panel.set_ylabel(_LABELS[metric])
    for panel in panels[-1]:
        panel.set_xlabel("Levels")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


def zoom(cell: Cell, table: Table) -> Any:
    """Clean, noisy and denoised flux round the deepest line, with cumulative residuals."""
    noisy, truth = noisy_draws(cell._replace(draws=1))[0], cell.truth
    start = int(np.clip(np.argmin(truth) - ZOOM // 2, 0, truth.size - ZOOM))
    part = slice(start, start + ZOOM)
    axis = cell.wavelength[part]
    own = (
        (table["reference"] == cell.name)
        & (table["resolution"] == cell.resolution)
        & (table["psnr"] == cell.psnr)
    )
    best = str(table["setting"][own & (table["method"] == "gaussian")][0])
    estimates = {
        f"best Gaussian ({best})": apply("gaussian", {"stddev": float(best.split("=")[1])}, noisy),
        "v2": apply("v2", {}, noisy),
        "auto": apply("auto", {}, noisy),
    }
    figure, (top, bottom) = pyplot.subplots(
        2, figsize=(11, 6), sharex=True, height_ratios=(2, 1), layout="constrained"
    )
    top.plot(axis, noisy[part], color="0.75", lw=0.6, label="noisy")
    top.plot(axis, truth[part], "k--", lw=1, label="clean", zorder=3)
    for label, estimate in estimates.items():
        top.plot(axis, estimate[part], lw=1, label=label)
        bottom.plot(axis, np.cumsum(np.abs(estimate - truth)[part]), lw=1)
    top.legend(loc="lower left")
    top.set_ylabel("Flux / peak")
    top.set_title(f"{cell.name}, R = {cell.resolution}, PSNR {cell.psnr}", parse_math=False)
    bottom.set(xlabel=r"Wavelength [$\mathrm{\AA}$]", ylabel="Cumulative |residual|")
    return figure
