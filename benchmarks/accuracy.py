"""Accuracy beside smoothers tuned with the truth: python benchmarks/accuracy.py [FOLDER].

Each clean spectrum in the folder, or else each built-in star, is observed with each kind of noise
at each S/N. In each such cell the rival is the best of about 150 classical settings.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, sparse
from scipy.sparse.linalg import spsolve

import specutils_akf as akf
from specutils_akf.adapters.kinds import members

SNRS = (3, 10, 30)
DRAWS = 3
KINDS = ("counts", "sky", "smoothed", "regridded", "two arms")


class Observed(NamedTuple):
    """``flux`` has a row for each draw of the noise."""

    truth: np.ndarray
    flux: np.ndarray
    sigma: np.ndarray


def observe(truth: np.ndarray, kind: str, snr: float, rng: np.random.Generator) -> Observed:
    """Observe a spectrum whose median is one."""
    x, white = np.arange(truth.size), rng.normal(size=(DRAWS, truth.size))
    smooth = ndimage.convolve1d(white, np.array([0.4, 1, 0.4]) / np.sqrt(1.32))
    sigma = np.full(truth.size, 1 / snr)
    if kind == "counts":
        counts = rng.poisson(truth.clip(0) * snr**2, white.shape)
        return Observed(truth, counts / snr**2, np.sqrt(counts + 1) / snr**2)
    if kind == "regridded":
        native = np.arange(-2, truth.size + 2, 1.37)
        coarse = (
            np.interp(native, x, truth)
            + np.r_[np.zeros((1, native.size)), white[:, : native.size] / snr]
        )
        fine = np.array([np.interp(x, native, row) for row in coarse])
        return Observed(fine[0], fine[1:], sigma)
    if kind == "sky":
        lines = rng.exponential(40, truth.size) * (rng.random(truth.size) < 0.03 * x / truth.size)
        sigma = sigma * np.sqrt(1 + ndimage.gaussian_filter1d(lines, 1.3))
    if kind == "two arms":
        blue = x < 0.45 * truth.size
        sigma = sigma * (1 + blue) * (1 + 8 * np.exp(-np.minimum(x, x[::-1]) / 50))
        return Observed(truth, truth + sigma * np.where(blue, white, smooth), sigma)
    return Observed(truth, truth + sigma * (smooth if kind == "smoothed" else white), sigma)


def rivals(flux: np.ndarray, sigma: np.ndarray) -> Iterator[np.ndarray]:
    """Each classical estimate. Two families may also weight by the stated errors."""
    weight, n = np.broadcast_to((np.median(sigma) / sigma) ** 2, flux.shape), flux.shape[1]
    for width in np.unique(np.geomspace(3, min(201, n - 1), 18).astype(int) | 1):
        yield ndimage.uniform_filter1d(flux, width)
        yield np.array([ndimage.median_filter(row, width) for row in flux])
        yield np.array([signal.wiener(row - row.mean(), width) + row.mean() for row in flux])
        for order in (2, 4)[: (width - 3) // 2]:
            yield signal.savgol_filter(flux, width, order)
    for stddev in np.geomspace(0.3, 60, 24):
        plain, top, bottom = ndimage.gaussian_filter1d([flux, weight * flux, weight], stddev)
        yield from (plain, top / bottom)
    second = sparse.diags([1.0, -2, 1], [0, 1, 2], (n - 2, n))
    for penalty in np.geomspace(0.03, 1e7, 18):  # Whittaker's smoother
        stiffness = penalty * second.T @ second
        yield np.array(
            [
                spsolve((stiffness + sparse.diags(w)).tocsc(), w * y)
                for w, y in zip(weight, flux, strict=True)
            ]
        )


def truths(folder: Path | None) -> list[np.ndarray]:
    """Clean spectra over their medians."""
    if folder is None:
        kinds, resolutions = ("cool", "solar"), (2000, 5000, 15000)
        spectra = [akf.simulate.star(k, resolution=r) for k in kinds for r in resolutions]
    else:
        spectra = []
        for path in sorted(folder.iterdir()):
            try:
                with warnings.catch_warnings(action="ignore"):
                    spectra.append(members(akf.read(path))[0])
            except ValueError as error:
                print(f"Left out {error}", file=sys.stderr)
    fluxes = [one.data[np.isfinite(one.data)] for one in spectra if one.data.ndim == 1]
    if not fluxes:
        sys.exit(f"{folder} holds no one-dimensional spectrum.")
    return [flux / (abs(np.median(flux)) or flux.std()) for flux in fluxes]


def main(folder: Path | None) -> None:
    """Print a row for each kind of noise, with its errors given and without."""
    rng, cells = np.random.default_rng(0), {}
    for clean in truths(folder):
        for kind in KINDS:
            for snr in SNRS:
                truth, flux, sigma = observe(clean, kind, snr, rng)
                with warnings.catch_warnings(action="ignore"):
                    best = np.nanmin([np.mean((x - truth) ** 2) for x in rivals(flux, sigma)])
                    for given, errors in (("given", sigma), ("none", None)):
                        ours, bars = akf.denoise_array(flux, errors)
                        row = (
                            np.sqrt(np.mean((ours - truth) ** 2) / best),
                            np.mean(np.abs(ours - truth) < 2 * bars),
                        )
                        cells.setdefault((kind, given), []).append(row)
    cells["all", ""] = [row for rows in cells.values() for row in rows]
    print(f"{'noise':11}{'errors':8}{'ratio':>7}{'worst':>7}{'won':>6}{'within 2 sigma':>16}")
    for (kind, given), rows in cells.items():
        ratio, within = np.transpose(rows)
        mean = np.exp(np.log(ratio).mean())
        figures = f"{mean:7.3f}{ratio.max():7.2f}{np.mean(ratio < 1):6.0%}{within.mean():16.1%}"
        print(f"{kind:11}{given:8}{figures}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
