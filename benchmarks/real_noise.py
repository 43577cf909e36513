"""Accuracy on real noise: python benchmarks/real_noise.py BOSS_OR_LAMOST_MRS_FILE...

Each exposure is denoised and compared with the mean of the other exposures of its arm.
That mean is noisy too, which pulls every ratio towards one. The "net" ratios remove this:
the others are split into two means, whose noise cancels in the product of the differences.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy import interpolate, ndimage, signal

from specutils_akf import denoise_array

Exposure = tuple[np.ndarray, np.ndarray, np.ndarray]  # log wavelength, flux, ivar
# Exposures differ in throughput, which is divided out on scales longer than this many pixels.
THROUGHPUT_SIGMA = 100
# Pixels this many sigma from the other exposures are cosmic rays, and masked for all.
OUTLIER = 5


def arms(path: Path) -> dict[str, list[Exposure]]:
    """The single exposures in a file, by arm."""
    found: dict[str, list[Exposure]] = {}
    with fits.open(path) as hdus:
        for hdu in hdus:
            if "-" in hdu.name:
                columns = [np.array(hdu.data[name], float) for name in ("loglam", "flux", "ivar")]
                order = np.argsort(columns[0])
                found.setdefault(hdu.name[0], []).append(tuple(c[order] for c in columns))
    return found


def matched(other: Exposure, target: Exposure) -> np.ndarray:
    """Another exposure on the target's pixels and flux scale; NaN where it has no data."""
    axis, flux, ivar = target
    good = np.interp(axis, other[0], other[2] > 0, left=0, right=0) == 1
    values = interpolate.CubicSpline(other[0], other[1])(axis)
    ours, theirs = (
        ndimage.gaussian_filter1d(np.where(good, v * ivar, 0), THROUGHPUT_SIGMA)
        for v in (flux, values)
    )
    return np.where(good, values * ours / theirs, np.nan)


def estimates(flux: np.ndarray, ivar: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Ours with and without errors, the input, and the rivals at each setting."""
    pixels, good = np.arange(flux.size), ivar > 0
    filled = np.interp(pixels, pixels[good], flux[good])
    yield "auto", denoise_array(flux, ivar**-0.5)[0]
    yield "blind", denoise_array(flux, mask=~good)[0]
    yield "input", filled
    for sigma in np.geomspace(0.3, 40, 40):
        yield "Gaussian", ndimage.gaussian_filter1d(filled, sigma)
        weighted = [ndimage.gaussian_filter1d(v * (ivar + 1e-12), sigma) for v in (filled, 1)]
        yield "Gaussian", weighted[0] / weighted[1]
    for width in (*range(5, 41, 2), 51, 61, 81, 101, 151, 201):
        for order in (2, 4):
            yield "Savitzky-Golay", signal.savgol_filter(filled, width, order)


def errors(exposures: list[Exposure], index: int) -> dict[str, np.ndarray]:
    """Each family's least plain and net mean squared error, weighted by ivar."""
    target = _, flux, ivar = exposures[index]
    others = np.array([matched(e, target) for i, e in enumerate(exposures) if i != index])
    mean, first, second = others.mean(axis=0), others[::2].mean(axis=0), others[1::2].mean(axis=0)
    hit = np.any(np.abs(others - flux) * np.sqrt(ivar / 2) > OUTLIER, axis=0)
    used = (ivar > 0) & ~hit & np.isfinite(mean)
    best: dict[str, np.ndarray] = {}
    for name, x in estimates(flux, np.where(hit, 0, ivar)):
        pair = [np.mean((e * ivar)[used]) for e in ((x - mean) ** 2, (x - first) * (x - second))]
        best[name] = np.minimum(best.get(name, np.inf), pair)
    return best


def main(paths: list[Path]) -> None:
    """Print auto's RMS error over each rival's, tuned anew for every exposure."""
    rivals = ("input", "Gaussian", "Savitzky-Golay")
    print(f"{'file and arm':34}{'errors':8}" + "".join(f"{name + ' (net)':>22}" for name in rivals))
    for path in paths:
        for arm, exposures in arms(path).items():
            each = [errors(exposures, i) for i in range(len(exposures))]
            total = {name: np.sum([e[name] for e in each], axis=0) for name in each[0]}
            for ours, given in (("auto", "given"), ("blind", "none")):
                ratios = (np.sqrt(total[ours] / total[name]) for name in rivals)
                figures = "".join(f"{a:15.3f} ({b:.2f})" for a, b in ratios)
                print(f"{path.name[:30]:31}{arm:3}{given:8}{figures}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of ivar = 0 and empty overlaps
    main([Path(argument) for argument in sys.argv[1:]])
