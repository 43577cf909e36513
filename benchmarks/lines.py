"""The continuum's error, and the time to find lines: python benchmarks/lines.py."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.modeling.models import Chebyshev1D
from astropy.nddata import StdDevUncertainty
from pybaselines import Baseline
from scipy import special
from specutils import Spectrum
from specutils.fitting import fit_generic_continuum
from timing import best_times, report

import specutils_akf as akf

SHARED = Path(__file__).parents[2] / "shared" / "spectra"
PIXELS = 4096
X = np.arange(PIXELS)
DEGREES = range(16)
SNRS, DRAWS = (3, 10, 50), 3
Scene = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]


def gaussians(centres: np.ndarray, sigmas: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Their sum."""
    return heights @ np.exp(-0.5 * ((X - centres[:, None]) / sigmas[:, None]) ** 2)


def absorption(rng: np.random.Generator, count: int, stop: float = PIXELS) -> np.ndarray:
    """What so many narrow lines let through."""
    depths = rng.lognormal(-1.7, 1.1, count)
    return np.exp(-gaussians(rng.uniform(0, stop, count), rng.uniform(1.3, 2.6, count), depths))


def star(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A black body with a break; the continuum, and the spectrum."""
    wave = np.linspace(0.38, 0.9, PIXELS)
    level = wave**-5 / np.expm1(14388 / (wave * rng.uniform(4500, 9000)))
    level *= 1 - rng.uniform(0, 0.4) * special.ndtr((rng.uniform(400, 1500) - X) / 15)
    return level, level * absorption(rng, 200)


def echelle(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """An order of a crowded star, under its blaze."""
    level = np.sinc((X / PIXELS - rng.uniform(0.4, 0.6)) * 1.3) ** 2
    return level, level * absorption(rng, 350)


def quasar(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A power law with broad emission, and a forest to the blue of its first line."""
    level, first = np.exp(-X / PIXELS * rng.uniform(0.5, 1.5)), rng.uniform(500, 1300)
    offsets, heights = np.array([0, 90, 620, 1050, 1960]), np.array([2.5, 0.7, 0.35, 1.2, 0.45])
    lines = gaussians(first + offsets, rng.uniform(18, 40, 5), heights)
    return level, level * (1 + lines) * absorption(rng, int(first / 12), first)


def nebula(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Strong narrow emission on a continuum with a jump."""
    level = np.exp(-X / PIXELS) * (1 + 0.5 * special.ndtr((rng.uniform(400, 1000) - X) / 8))
    lines = gaussians(rng.uniform(0, PIXELS, 60), np.full(60, 1.8), rng.lognormal(0.5, 1.6, 60))
    return level, level + lines


def spectrum(flux: np.ndarray, sigma: float) -> Spectrum:
    """On an even axis."""
    axis, error = (4000 + np.arange(flux.size)) * u.AA, np.full(flux.size, sigma)
    return Spectrum(flux=flux * u.Jy, spectral_axis=axis, uncertainty=StdDevUncertainty(error))


def errors(scene: Scene, snr: float, rng: np.random.Generator) -> list[float]:
    """The RMS error of ours, and of the two peers at their best settings; and our coverage."""
    level, truth = _normalised(*scene(rng))
    noisy = spectrum(rng.normal(truth, 1 / snr), 1 / snr)
    ours, axis = akf.estimate_continuum(noisy), noisy.spectral_axis
    generic = [
        fit_generic_continuum(noisy, model=Chebyshev1D(k, domain=axis.value[[0, -1]]))(axis).value
        for k in DEGREES
    ]
    sign = 1 if np.mean(truth - level) > 0 else -1  # pybaselines expects peaks above the baseline
    arpls = [sign * Baseline().arpls(sign * noisy.data, 10.0**k)[0] for k in range(6, 13)]
    best = [
        min(np.sqrt(np.mean((x - level) ** 2)) for x in fits)
        for fits in ([ours.data], generic, arpls)
    ]
    return [*best, np.mean(np.abs(ours.data - level) < 2 * ours.uncertainty.array)]


def _normalised(level: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return level / np.median(level), truth / np.median(level)


def continuum() -> None:
    """Over the error of specutils' fit, and of pybaselines' arPLS, each tuned with the truth."""
    for scene in (star, echelle, quasar, nebula):
        rng = np.random.default_rng(0)
        for snr in SNRS:
            ours, generic, arpls, covered = np.mean(
                [errors(scene, snr, rng) for _ in range(DRAWS)], 0
            )
            label = f"{scene.__name__}, S/N {snr}"
            report(f"{label}: {ours:.4f} / fit_generic_continuum", ours / generic, most=1)
            report(f"{label}: the same / arPLS", ours / arpls, most=1)
            report(f"{label}: pixels within 2 sigma", covered, least=0.8)


def speed() -> None:
    """Twenty lines in 4,096 pixels, and ten times as many of both."""
    rng = np.random.default_rng(0)
    parts = [
        10
        + gaussians(
            rng.uniform(50, PIXELS - 50, 20), rng.uniform(1.3, 4, 20), rng.uniform(3, 20, 20)
        )
        for _ in range(10)
    ]
    short, long = (spectrum(rng.normal(np.concatenate(parts[:n])), 1) for n in (1, 10))
    denoising, few, many = best_times(
        partial(akf.akf_denoise, short),
        *(partial(akf.find_lines, s) for s in (short, long)),
        rounds=3,
    )
    report(f"find_lines, {few * 1e3:.0f} ms / akf_denoise", few / denoising, most=10)
    report("ten times the pixels and lines", many / few, most=13)
    report("their peak memory", peak_memory(long) / peak_memory(short), most=13)


def peak_memory(one: Spectrum) -> int:
    """The most bytes that finding its lines holds at once."""
    tracemalloc.start()
    akf.find_lines(one)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def over_denoising(one: Spectrum, rounds: int) -> float:
    """The time of find_lines over that of akf_denoise."""
    calls = (partial(function, one) for function in (akf.find_lines, akf.akf_denoise))
    finding, denoising = best_times(*calls, rounds=rounds)
    return finding / denoising


def real_spectra() -> None:
    """Every fourth of the SDSS galaxies, and the Sun's 90,000 pixels in one call."""
    if not SHARED.exists():
        print("The real spectra are absent, so their times are not measured.")
        return
    ratios = [over_denoising(one, rounds=2) for one in sdss_galaxies(SHARED)[::4]]
    label = f"an SDSS galaxy / akf_denoise: median, of {min(ratios):.1f} to {max(ratios):.1f}"
    report(label, float(np.median(ratios)), most=6)
    data = np.load(SHARED / "stars" / "sun.npz")
    sun = Spectrum(flux=data["flux"] * u.one, spectral_axis=data["wavelength"] * u.AA)
    report("the Sun / akf_denoise", over_denoising(sun, rounds=1), most=40)


def sdss_galaxies(folder: Path) -> list[Spectrum]:
    """Each with the pixels that were observed."""
    data, galaxies = dict(np.load(folder / "survey" / "spectra.npz")), []
    for row in np.flatnonzero(data["kind"] == "galaxy"):
        flux, sigma = (data[name][row].astype(float) for name in ("flux", "sigma"))
        first, last = np.flatnonzero(np.isfinite(sigma))[[0, -1]]
        seen = slice(first, last + 1)
        axis, error = 10 ** data["loglam"][seen] * u.AA, StdDevUncertainty(sigma[seen])
        galaxies.append(Spectrum(flux=flux[seen] * u.Jy, spectral_axis=axis, uncertainty=error))
    return galaxies


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of crowding, and of specutils' linear fits
    speed()
    real_spectra()
    continuum()
