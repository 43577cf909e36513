"""The scorecard on made-up spectra and noise: python benchmarks/other_spectra.py SCORECARD [SEED].

SCORECARD is the path of scorecard.py. The default method's constants were chosen on spectra
from these recipes; a new seed gives new ones, of other lengths and noise correlations.
"""

import importlib.util
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from specutils_akf import akf_denoise

OVERSAMPLING = 8
KERNELS = (
    [1, 1], [1, 4.7, 1], [1, 2, 1], [1, 1, 1], [4, 1], 0.5 ** np.arange(14),
    np.exp(-0.5 * np.arange(-4, 5) ** 2), np.exp(-0.5 * (np.arange(-6, 7) / 1.5) ** 2),
)  # fmt: skip


def truths(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Forests, broad lines, emission lines and mixtures, each with a median of one."""

    def forest(n: int, fwhm: float, density: float, depth: float, tilt: float = 0) -> np.ndarray:
        count, size = int(density * n), n * OVERSAMPLING
        places = (rng.random(count) ** (1 + tilt) * size).astype(int)
        opacity = 2.5 * gaussian_filter1d(
            np.bincount(places, rng.lognormal(np.log(depth), 1.6, count), size), 1
        )
        seen = gaussian_filter1d(np.exp(-opacity), fwhm / 2.355 * OVERSAMPLING)
        return seen.reshape(n, -1).mean(axis=1) * np.exp(-lines(n, 3, 14, 0.8, 0.4, wings=True))

    def lines(
        n: int, count: int, fwhm: float, height: float, spread: float, wings: bool = False
    ) -> np.ndarray:
        z = (np.arange(n)[:, None] - rng.uniform(0, n, count)) / (
            fwhm * rng.uniform(0.7, 1.4, count) / 2.355
        )
        return ((1 + z**2 / 2) ** -0.9 if wings else np.exp(-(z**2) / 2)) @ rng.lognormal(
            np.log(height), spread, count
        )

    def continuum(n: int, size: float = 0.4) -> np.ndarray:
        k = np.arange(1, 6)
        return np.exp(
            size * np.cos(np.pi * np.outer(np.linspace(0, 1, n), k)) @ (rng.normal(size=5) / k**1.5)
        )

    recipes = {
        "forest4": lambda n: forest(n, 4, 0.5, 0.3),
        "forest8": lambda n: forest(n, 8, 0.6, 0.3),
        "forest14": lambda n: forest(n, 14, 0.4, 0.2),
        "forest30": lambda n: forest(n, 30, 0.5, 0.2),
        "echelle": lambda n: forest(n, 3, 0.15, 0.06),
        "dwarf": lambda n: forest(n, 2.3, 1, 0.1, 2) * continuum(n),
        "galaxy": lambda n: forest(n, 4, 1, 0.08, 1) * continuum(n),
        "hot": lambda n: (
            np.exp(-lines(n, 8, 12, 0.5, 0.3, True) - lines(n, 20, 3, 0.06, 0.7))
            * continuum(n, 0.8)
        ),
        "white_dwarf": lambda n: np.exp(-lines(n, 5, 45, 0.4, 0.3, True)) * continuum(n, 0.8),
        "nebula": lambda n: continuum(n) + lines(n, 40, 3, 1.5, 2),
        "agn": lambda n: continuum(n, 0.2) + lines(n, 14, 16, 0.4, 1.2),
        "quasar": lambda n: continuum(n, 0.5) + lines(n, 9, 70, 0.3, 1, True),
        "starburst": lambda n: (
            forest(n, 3.5, 0.6, 0.05) * continuum(n) + lines(n, 10, 3.5, 0.8, 1.2)
        ),
    }
    made = {name: recipe(int(rng.integers(1500, 7000))) for name, recipe in recipes.items()}
    return {name: flux / np.median(flux) for name, flux in made.items()}


def main(path: str, seed: str = "1") -> None:
    """Score, with each correlated cell given one of `KERNELS` in place of the scorecard's own."""
    spec = importlib.util.spec_from_file_location("scorecard", path)
    scorecard = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorecard)
    observe = scorecard.observe

    def observe_otherwise(
        truth: np.ndarray, noise: str, snr: int, rng: np.random.Generator
    ) -> tuple:
        if noise != "resampled":
            return observe(truth, noise, snr, rng)
        kernel = KERNELS[(truth.size + scorecard.SNRS.index(snr)) % len(KERNELS)]
        draw = np.convolve(rng.normal(size=truth.size + len(kernel) - 1), kernel, "valid")
        return truth + draw / np.linalg.norm(kernel) / snr, np.full(truth.size, 1 / snr), None

    scorecard.observe = observe_otherwise
    clean = {
        k: (4000.0 + np.arange(v.size), v)
        for k, v in truths(np.random.default_rng(int(seed))).items()
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = scorecard.score(akf_denoise, clean, Path(folder, "rivals.json"))
    scorecard.report(rows)
    for row in sorted(rows, key=lambda row: -row["ratio"])[:3]:
        print("worst: {cell}, {ratio:.2f}".format(**row))


if __name__ == "__main__":
    main(*sys.argv[1:])
