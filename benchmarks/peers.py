"""Accuracy and time beside other tools that tune themselves: python benchmarks/peers.py.

Spectra are set beside a Gaussian process, and a cube beside BM4D. BM4D's licence is not free, so
no extra installs it; that part runs if you have done "pip install bm4d".
"""

import importlib.util
import time
import warnings
from collections.abc import Callable
from functools import partial

import celerite2
import numpy as np
from accuracy import observe, truths
from scipy.optimize import minimize

from specutils_akf import denoise_array, simulate


def gaussian_process(flux: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """As in celerite2's tutorial: a mean, two oscillators and a jitter, at the best likelihood."""
    x = np.arange(flux.size, dtype=float)

    def model(p: np.ndarray) -> celerite2.GaussianProcess:
        short, narrow, long, broad, jitter = np.exp(p[1:])
        kernel = celerite2.terms.SHOTerm(sigma=short, rho=narrow, Q=0.5**0.5)
        kernel += celerite2.terms.SHOTerm(sigma=long, rho=broad, Q=0.25)
        process = celerite2.GaussianProcess(kernel, mean=p[0])
        process.compute(x, diag=sigma**2 + jitter, quiet=True)
        return process

    size = flux.std() / 2
    start = np.r_[flux.mean(), np.log([size, 20, size, 300, 0.01 * np.median(sigma) ** 2])]
    best = minimize(lambda p: -model(p).log_likelihood(flux), start, method="L-BFGS-B")
    return model(best.x).predict(flux, x)


def scored(call: Callable[[], np.ndarray], truth: np.ndarray) -> np.ndarray:
    """The RMS error and the seconds."""
    start = time.perf_counter()
    return np.array([np.sqrt(np.mean((call() - truth) ** 2)), time.perf_counter() - start])


def ours(flux: np.ndarray, sigma: np.ndarray | float, joint: bool = False) -> np.ndarray:
    """The default's flux."""
    return denoise_array(flux, sigma, joint=joint)[0]


def spectra() -> None:
    """The built-in stars at three S/N, with three kinds of noise."""
    rng = np.random.default_rng(0)
    for kind in ("counts", "sky", "smoothed"):
        ratios = []
        for clean, snr in zip(truths(None), (3, 10, 30, 30, 3, 10), strict=True):
            truth, flux, sigma = observe(clean, kind, snr, rng)
            given = flux[0], np.broadcast_to(sigma, flux.shape)[0]
            mine, theirs = (scored(partial(f, *given), truth) for f in (ours, gaussian_process))
            ratios.append(mine / theirs)
        error, seconds = np.exp(np.log(ratios).mean(axis=0))
        print(f"{kind} noise, ours / Gaussian process: error {error:.2f}, time {seconds:.3f}")


def cube() -> None:
    """A rotating galaxy with white noise of a known sigma, which BM4D is told."""
    from bm4d import bm4d

    y, x = np.mgrid[-1:1:24j, -1:1:24j][..., None]
    pixel, star = np.arange(400), simulate.star("cool").data
    moved = pixel - 4 * np.tanh(4 * x)
    lines = sum(np.exp(-0.5 * ((moved - centre) / 1.5) ** 2) for centre in (80, 200, 208))
    truth = (
        8 * np.exp(-2 * np.hypot(x, 1.5 * y)) * (np.interp(moved + 9, range(4096), star) + lines)
    )
    flux = np.random.default_rng(0).normal(truth)
    mine = scored(partial(ours, flux, 1.0, joint=True), truth)
    error, seconds = mine / scored(partial(bm4d, flux, 1.0), truth)
    print(f"cube, ours jointly / BM4D: error {error:.2f}, time {seconds:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    spectra()
    if importlib.util.find_spec("bm4d"):
        cube()
