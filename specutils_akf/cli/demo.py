"""Denoise a synthetic star, print its errors before and after and its lines, and save a plot."""

import argparse
from itertools import count
from pathlib import Path

import astropy.units as u
import numpy as np

from .. import metrics, simulate
from ..api.akf import akf_denoise
from ..api.lines import decompose
from ..files.results.atomic import refuse_existing
from ..plots.denoised import plot_denoised
from ..plots.saving import save
from .report import say_if_compiling_line_fits

PSNR = 15
# Around the magnesium triplet, in Angstrom.
SHOWN = (5140, 5230)
LISTED = 6
COLUMNS = ("line_center", "fwhm", "equivalent_width", "equivalent_width_error", "significance")


def run(given: argparse.Namespace) -> int:
    """Run the demo."""
    names = (Path(f"akf_demo{f'_{n}' if n > 1 else ''}.png") for n in count(1))
    path = given.output or next(name for name in names if given.overwrite or not name.exists())
    if not given.overwrite:
        refuse_existing(path)
    print("Denoising a synthetic star.", flush=True)
    truth = simulate.star()
    noisy = simulate.add_noise(truth, PSNR, seed=1)
    clean = akf_denoise(noisy)
    before, after = metrics.l2(noisy, truth), metrics.l2(clean, truth)
    covered = np.mean(np.abs(clean.data - truth.data) < 2 * clean.uncertainty.array)
    print(f"RMS error before: {before:.4f}")
    print(f"RMS error after:  {after:.4f} ({before / after:.1f} times smaller)")
    print(f"The truth is within two reported sigma in {covered:.0%} of pixels.")

    say_if_compiling_line_fits()
    found = decompose(noisy)
    lines = found.lines
    strongest = lines[np.sort(np.argsort(-lines["significance"])[:LISTED])]
    print(f"The {len(strongest)} most significant of its {len(lines)} lines:")
    strongest[COLUMNS].pprint_all()

    figure = plot_denoised(
        noisy,
        clean,
        spectral_range=SHOWN,
        lines=lines,
        continuum=found.continuum,
        model=found.model,
    )
    top = figure.axes[0]
    top.plot(
        truth.spectral_axis.to_value(u.AA), truth.data, "--", color="black", lw=0.9, label="truth"
    )
    top.legend(ncols=7, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    save(figure, path, overwrite=given.overwrite)
    print(f"Plot saved to {path}")
    return 0
