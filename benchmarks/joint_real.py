"""Joint denoising of real data: python benchmarks/joint_real.py EPOCHS.npz CUBE.fits PLOT.png.

The first file holds ``wavelength``, ``flux`` and ``ivar`` of the SDSS-RM quasar RM017.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from timing import report

from specutils_akf import akf_denoise, denoise_array, read
from specutils_akf.plots.display import Display
from specutils_akf.plots.maps import maps_of
from specutils_akf.plots.traces import brightest

REDSHIFT = 0.456
# Rest wavelengths in Angstrom: of each broad line, and of the continuum on its two sides.
LINES = {
    "Mg II": ((2760, 2840), (2660, 2720), (2880, 2940)),
    "H beta": ((4810, 4910), (4730, 4780), (5090, 5150)),
}
# Runs of so many pixels are hidden, one in so many.
RUN, EVERY = 12, 25


def epochs(path: Path) -> None:
    """Whether the lines' variation survives, and whether hidden pixels are predicted."""
    with np.load(path) as stored:
        rest, flux = stored["wavelength"] / (1 + REDSHIFT), stored["flux"].astype(float)
        sigma = stored["ivar"].astype(float) ** -0.5
    good = np.isfinite(sigma)
    clean = denoise_array(flux, sigma, joint=True)[0]
    for name, bands in LINES.items():
        line, blue, red = (good & (rest > low) & (rest < high) for low, high in bands)
        raw, ours = (
            np.mean(f, 1, where=line) - (np.mean(f, 1, where=blue) + np.mean(f, 1, where=red)) / 2
            for f in (flux, clean)
        )
        slope = np.polyfit(raw, ours, 1, w=1 / np.mean(sigma, 1, where=line))[0]
        report(f"{name}: slope of denoised on raw flux", slope, least=0.9, most=1.1)

    chosen = np.random.default_rng(0).random((len(flux), rest.size // RUN + 1)) < 1 / EVERY
    hidden = chosen.repeat(RUN, axis=1)[:, : rest.size] & good
    misses = [
        np.mean(((denoise_array(flux, sigma, hidden, joint=joint)[0] - flux) / sigma)[hidden] ** 2)
        for joint in (True, False)
    ]
    print(f"chi-squared of a hidden pixel: joint {misses[0]:.3f}, alone {misses[1]:.3f}")
    report("hidden pixels, joint / alone", misses[0] / misses[1], most=1)


def cube(path: Path, picture: Path) -> None:
    """Draw the strongest line's map and each spaxel's residuals, alone and jointly."""
    noisy = read(path)
    figure, panels = pyplot.subplots(
        2, 4, figsize=(16, 7), width_ratios=(1, 1, 1, 4), layout="constrained"
    )
    for row, joint in zip(panels, (False, True), strict=True):
        clean = akf_denoise(noisy, joint=joint)
        maps = maps_of(noisy, clean, brightest(clean), (-np.inf, np.inf), Display.of(clean))
        before, after = maps.images[1:]
        titles = (*maps.titles[1:], "Their difference")
        for panel, image, title in zip(row, (before, after, after - before), titles, strict=False):
            figure.colorbar(panel.imshow(image, origin="lower"), location="bottom")
            panel.set_title(title, fontsize="small")
        residual = np.where(clean.mask, np.nan, noisy.data - clean.data).reshape(
            len(clean.data), -1
        )
        row[3].imshow(
            (residual / np.nanstd(residual, axis=0)).T, aspect="auto", cmap="RdBu", vmin=-4, vmax=4
        )
        row[3].set(title=f"Residual / scatter, joint={joint}", xlabel="Pixel", ylabel="Spaxel")
    figure.savefig(picture)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of ivar = 0 and blank spaxels
    epochs(Path(sys.argv[1]))
    cube(*map(Path, sys.argv[2:4]))
