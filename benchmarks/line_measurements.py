"""Equivalent widths and detections after denoising: python benchmarks/line_measurements.py."""

import astropy.units as u
import numpy as np
from scipy.ndimage import correlate1d
from specutils import Spectrum, analysis

from specutils_akf import akf_denoise, denoise_array, simulate

PIXELS, DRAWS, FWHM = 4096, 300, 5.0
DEPTHS = (0.05, 0.15, 0.5)
# Twelve isolated lines on a flat continuum of one, four of each depth, and blanks between.
CENTRES = 200 + 320 * np.arange(12)
BLANKS = (CENTRES[:, None] + [110, 160, 210]).ravel()
OFFSETS = np.arange(-8, 9)
PROFILE = np.exp(-4 * np.log(2) * (OFFSETS / FWHM) ** 2)
# Thresholds are set so that this share of blank places is taken for a line.
FALSE_ALARMS = 0.01


def weak_lines() -> None:
    """Print one row for each S/N and depth."""
    truth = np.ones(PIXELS)
    truth[CENTRES[:, None] + OFFSETS] -= np.outer(np.tile(DEPTHS, 4), PROFILE)
    print(
        "S/N  depth   EW/true raw  denoised   detected raw  denoised   blanks at 3 sigma raw  "
        "denoised"
    )
    for snr in (3, 10, 30):
        noisy = truth + np.random.default_rng(snr).normal(0, 1 / snr, (DRAWS, PIXELS))
        clean, sigma = denoise_array(noisy, 1 / snr)
        widths = [correlate1d(1 - flux, np.ones(OFFSETS.size)) for flux in (noisy, clean)]
        scores = [correlate1d(1 - flux, PROFILE) for flux in (noisy, clean)]
        # The usual error of a sum, which wrongly takes the denoised pixels as independent.
        naive = (np.sqrt(OFFSETS.size) / snr, np.sqrt(correlate1d(sigma**2, np.ones(OFFSETS.size))))
        false = [
            np.mean((np.abs(w / e) > 3)[:, BLANKS]) for w, e in zip(widths, naive, strict=True)
        ]
        for k, depth in enumerate(DEPTHS):
            lines = CENTRES[k :: len(DEPTHS)]
            ratios = [w[:, lines] / (depth * PROFILE.sum()) for w in widths]
            found = [
                np.mean(s[:, lines] > np.quantile(s[:, BLANKS], 1 - FALSE_ALARMS)) for s in scores
            ]
            print(
                f"{snr:3}{depth:7.2f}"
                + "".join(f"{r.mean():7.2f} +-{r.std():4.2f}" for r in ratios)
                + "".join(f"{share:11.0%}" for share in found)
                + "".join(f"{share:17.1%}" for share in false)
            )


def coverage() -> None:
    """Print how often the error bars hold in the lines of a star, and elsewhere."""
    truth = simulate.star().data
    in_lines = truth < 0.8 * np.median(truth)
    for snr in (2, 10):
        clean, sigma = denoise_array(
            np.random.default_rng(0).normal([truth] * 100, 1 / snr), 1 / snr
        )
        held = np.abs(clean - truth) < 2 * sigma
        print(
            f"S/N {snr}: within 2 sigma {held.mean():.0%}, in lines {held[:, in_lines].mean():.0%}"
        )


def shapes() -> None:
    """Print what specutils measures of one line, on the original and on its denoised spectrum."""
    axis, rng = (5000.0 + np.arange(1000)) * u.AA, np.random.default_rng(0)
    profile = np.exp(-4 * np.log(2) * ((np.arange(1000) - 500) / 12) ** 2)
    functions = {
        "fwhm": analysis.fwhm,
        "peak": lambda s: s.flux.max(),
        "flux": lambda s: s.flux.sum(),
    }
    print("peak / sigma   measure   measured / true: original   denoised")
    for height in (5, 10, 30):
        truth = Spectrum(flux=height * profile * u.Jy, spectral_axis=axis)
        noisy = [
            Spectrum(flux=rng.normal(truth.data) * u.Jy, spectral_axis=axis) for _ in range(60)
        ]
        kinds = [[one[470:531] for one in kind] for kind in (noisy, map(akf_denoise, noisy))]
        for name, function in functions.items():
            ratios = [[float(function(s) / function(truth)) for s in kind] for kind in kinds]
            figures = "".join(f"{np.mean(r):9.2f} +-{np.std(r):4.2f}" for r in ratios)
            print(f"{height:12}{name:>10}{figures:>46}")


if __name__ == "__main__":
    weak_lines()
    coverage()
    shapes()
