"""Errors of sums on real noise: python benchmarks/real_measurements.py BOSS_OR_LAMOST_MRS_FILE...

A line's flux is measured in the same windows of each exposure: the sum over a window, less the
continuum from its two sides. The scatter between exposures is set beside the errors of `measure`,
and beside those that the stated errors give if pixels are independent.
"""

import sys
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.nddata import InverseVariance
from real_noise import THROUGHPUT_SIGMA, Exposure, arms
from scipy import ndimage
from specutils import Spectrum

from specutils_akf import measure

# Pixels in a window, and on each of its sides.
WIDTH = 12


def weights_of(axis: np.ndarray, starts: np.ndarray, step: float) -> np.ndarray:
    """A row for each window. It takes fractions of pixels, so that no exposure is resampled."""
    size = np.gradient(axis)
    below = [((starts[:, None] + k * step - axis) / size + 0.5).clip(0, 1) for k in range(4)]
    sides, middle = below[1] - below[0] + below[3] - below[2], below[2] - below[1]
    return middle / middle.sum(1, keepdims=True) - sides / sides.sum(1, keepdims=True)


def measured(exposure: Exposure, starts: np.ndarray, step: float) -> np.ndarray:
    """Each window's value, and its errors: stated, found, and found without the stated ones."""
    axis, flux, ivar = exposure
    weights, good = weights_of(axis, starts, step), ivar > 0
    # Exposures differ in throughput, so each is relative to its own continuum.
    top, bottom = ndimage.gaussian_filter1d(
        [np.where(good, flux, 0) * ivar, ivar], THROUGHPUT_SIGMA
    )
    weights *= np.interp(starts, axis, bottom / top)[:, None]
    given = {"flux": flux * u.Jy, "spectral_axis": 10**axis * u.AA, "mask": ~good}
    found = [
        measure(Spectrum(**given, uncertainty=errors), lambda s: weights @ (s.data * good))
        for errors in (InverseVariance(ivar), None)
    ]
    stated = np.sqrt(weights**2 @ np.where(good, 1 / ivar, 0))
    whole = np.abs(weights) @ ~good == 0
    return np.where(whole, [found[0].value, stated, found[0].error, found[1].error], np.nan)


def main(paths: list[Path]) -> None:
    """Print the scatter over each kind of error, which is right at one, and the share beyond 3."""
    kinds = ("stated", "measure", "measure, no errors")
    print(f"{'file and arm':34}" + "".join(f"{kind:>20}" for kind in kinds))
    for path in paths:
        for arm, exposures in arms(path).items():
            low, high = max(e[0][0] for e in exposures), min(e[0][-1] for e in exposures)
            step = WIDTH * np.median(np.diff(exposures[0][0]))
            starts = np.arange(low + step, high - 4 * step, 3 * step)
            each = np.array([measured(exposure, starts, step) for exposure in exposures])
            first, second = (each[k] for k in np.triu_indices(len(each), 1))
            pulls = np.abs(first - second)[:, :1] / np.hypot(first, second)[:, 1:]
            pulls = pulls.transpose(1, 0, 2)[:, np.isfinite(pulls).all(axis=1)]
            figures = (f"{np.median(p) / 0.6745:13.2f} {np.mean(p > 3):6.1%}" for p in pulls)
            print(f"{path.name[:30]:31}{arm:3}{''.join(figures)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of ivar = 0 and cosmic rays
    main([Path(argument) for argument in sys.argv[1:]])
