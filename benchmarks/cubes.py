"""Time and memory of the command on made-up cubes: python benchmarks/cubes.py [SIDE[xPIXELS]...].

The default is 30 and 70 spaxels on a side, of 1,000 pixels. MUSE's size is 320x3680.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits
from timing import measure, report

from specutils_akf import simulate

CARDS = {
    "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CTYPE3": "AWAV", "CUNIT3": "Angstrom",
    "CRVAL1": 150, "CRVAL2": 2, "CRVAL3": 4750, "CRPIX1": 1, "CRPIX2": 1, "CRPIX3": 1,
    "CD1_1": -5.6e-5, "CD2_2": 5.6e-5, "CD3_3": 1.25, "BUNIT": "1e-20 erg/(s cm2 Angstrom)",
}  # fmt: skip


def write_cube(path: Path, side: int, pixels: int) -> None:
    """A rotating galaxy with a variance extension, sky lines and a NaN border, as MUSE has."""
    rng, star = np.random.default_rng(0), np.resize(simulate.star("cool").data, pixels)
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    glow, shift = 8 * np.exp(-3 * np.hypot(x, 1.5 * y)), 4 * np.tanh(4 * x)
    glow[:2], glow[:, :2] = np.nan, np.nan
    flux, variance = np.empty((2, pixels, side, side), ">f4")
    for k in range(pixels):
        lines = sum(np.exp(-0.5 * ((k - c * pixels - shift) / 1.5) ** 2) for c in (0.2, 0.5, 0.52))
        truth = glow * (star[k] + 3 * lines)
        variance[k] = 1 + 9 * (k % 97 < 3) + truth / 20
        flux[k] = truth + np.sqrt(variance[k]) * rng.normal(size=truth.shape)
    images = (
        fits.ImageHDU(a, fits.Header(CARDS), n) for a, n in ((flux, "DATA"), (variance, "STAT"))
    )
    hdus = fits.HDUList([fits.PrimaryHDU(), *images])
    del hdus["STAT"].header["BUNIT"]
    hdus.writeto(path)


def main(sizes: list[str], folder: Path) -> None:
    """Run each cube alone and jointly. A tiny one shows what the command takes by itself."""

    def run(side: int, pixels: int) -> tuple[np.ndarray, int, int]:
        source, result = folder / f"{side}x{pixels}.fits", folder / "result.fits"
        write_cube(source, side, pixels)
        command = ("-m", "specutils_akf", "denoise", source, "-o", result, "--overwrite")
        costs = np.array([measure(*command, *flags) for flags in ((), ("--joint",))])
        return costs, source.stat().st_size, result.stat().st_size

    idle, each = run(5, 64)[0], []
    for size in sizes:
        side, pixels = map(int, [*size.split("x"), "1000"][:2])
        costs, read, written = run(side, pixels)
        seconds, grown = (costs - idle).T
        print(
            f"{side} x {side} x {pixels}, {read / 1e6:.0f} MB: "
            f"{seconds.round(1)} s, {(grown / 1e6).round()} MB"
        )
        report("  time, joint / alone", seconds[1] / seconds[0], most=2)
        report("  growth of memory / file, alone", grown[0] / read, most=2.5)
        report("  growth of memory / file, joint", grown[1] / read, most=2.5)
        report("  result / file", written / read, most=1.2)
        each.append((costs - idle)[1] / (side**2 * pixels))
    if len(each) > 1:
        for name, ratio in zip(("time", "memory"), each[-1] / each[0], strict=True):
            report(f"joint {name} for each value, last cube / first", ratio, most=1.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or ["30", "70"], Path(scratch))
