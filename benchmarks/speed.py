"""Speed and memory, as ratios to peers in the same run: python benchmarks/speed.py."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.nddata import StdDevUncertainty
from astropy.table import Table
from specutils import Spectrum, manipulation
from timing import best_times, report, seconds
from whittaker_eilers import WhittakerSmoother

import specutils_akf as akf

STAR = akf.simulate.add_noise(akf.simulate.star(), psnr=10, seed=1)
AXIS = STAR.spectral_axis
FIRST_RESULT = """
import time
start = time.perf_counter()
import numpy as np, astropy.units as u, specutils
imported = time.perf_counter() - start
import specutils_akf
flux = np.random.default_rng(0).normal(10, 1, 4096) * u.Jy
specutils_akf.akf_denoise(specutils.Spectrum(flux=flux, spectral_axis=np.arange(1, 4097) * u.nm))
print((time.perf_counter() - start) / imported)
"""


def longer(pixels: int) -> Spectrum:
    """The star, repeated."""
    return Spectrum(
        flux=np.resize(STAR.data, pixels) * u.Jy,
        spectral_axis=(5000 + 0.1 * np.arange(pixels)) * u.AA,
        uncertainty=StdDevUncertainty(np.resize(STAR.uncertainty.array, pixels)),
    )


def peak_bytes(call: Callable[[], object]) -> int:
    """The most that a call allocates, in NumPy and in compiled kernels alike."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def whittaker() -> object:
    """The nearest peer that also tunes itself."""
    weights = (STAR.uncertainty.array.min() / STAR.uncertainty.array) ** 2
    smoother = WhittakerSmoother(100.0, 2, STAR.data.size, weights=weights.tolist())
    return smoother.smooth_optimal(STAR.data.tolist())


def sdss_file(path: Path) -> Path:
    """A file laid out as SDSS's "lite" spectra are: the coadd, 126 of its properties, and lines."""
    pixels, rng = 3850, np.random.default_rng(0)
    coadd = dict.fromkeys(
        ("flux", "loglam", "ivar", "wdisp", "sky", "model"), np.ones(pixels, "f4")
    )
    coadd |= {"flux": np.float32(10 * STAR.data[:pixels]), "and_mask": np.zeros(pixels, "i4")}
    coadd["loglam"] = np.float32(3.58 + 1e-4 * np.arange(pixels))
    cards = {"TELESCOP": "SDSS 2.5-M", "FIBERID": 1, "BUNIT": "1E-17 erg/cm^2/s/Ang"}
    header = fits.Header(cards | {f"CARD{k}": rng.random() for k in range(130)})
    tables = [coadd, *({f"C{k}": np.ones(n) for k in range(m)} for n, m in ((1, 126), (29, 19)))]
    hdus = [fits.BinTableHDU(Table(columns)) for columns in tables]
    fits.HDUList([fits.PrimaryHDU(header=header), *hdus]).writeto(path)
    return path


def files() -> None:
    """From an SDSS file to a file of the result."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = sdss_file(Path(folder, "spec.fits")), Path(folder, "out.fits")

        def ours() -> None:
            akf.write(akf.akf_denoise(akf.read(source)), target, overwrite=True)

        def theirs() -> None:
            smooth = manipulation.gaussian_smooth(
                Spectrum.read(source, format="SDSS-III/IV spec"), 3
            )
            smooth.write(target, format="tabular-fits", overwrite=True)

        ratio = np.divide(*best_times(ours, theirs))
    report("read, auto and write an SDSS file / specutils' with gaussian_smooth", ratio, most=1)


def default_method() -> None:
    """The default beside its peers, with one worker: alone, in a stack and in a cube."""
    noise = np.random.default_rng(0).normal(size=(1000, STAR.data.size))
    sigma = np.tile(STAR.uncertainty.array, (1000, 1))
    flux = akf.simulate.star().data + sigma * noise
    stack = partial(akf.denoise_array, flux, sigma, workers=1)
    ours, gaussian, optimal, many, fewer, cube = best_times(
        partial(akf.akf_denoise, STAR),
        partial(manipulation.gaussian_smooth, STAR, 3),
        whittaker,
        stack,
        lambda: [akf.denoise_array(flux[k::10], sigma[k::10], workers=1) for k in range(10)],
        partial(akf.denoise_array, flux[:64].reshape(64, 64, 64), axis=0, workers=1),
        rounds=3,
    )
    print(f"ms: auto {ours * 1e3:.2f}, gaussian_smooth {gaussian * 1e3:.2f}")
    report("auto / gaussian_smooth", ours / gaussian, most=7)
    report("smooth_optimal / auto", optimal / ours, least=1)
    report("auto, each of a stack of 1,000 / gaussian_smooth", many / 1000 / gaussian, most=6)
    report("auto, each spaxel of 64 channels / gaussian_smooth", cube / 4096 / gaussian, most=0.4)
    held = 1 + peak_bytes(stack) / (2 * flux.nbytes)
    report("peak memory of that stack, input included / input", held, most=4)
    report("auto, ten times the spectra", 10 * many / fewer, most=11)
    for pixels in (4096, 100_000):
        small, large = best_times(
            *(partial(akf.akf_denoise, longer(n)) for n in (pixels, 10 * pixels)), rounds=3
        )
        report(f"auto, ten times {pixels:,} pixels", large / small, most=13)
    runs = [float(subprocess.check_output([sys.executable, "-c", FIRST_RESULT])) for _ in range(4)]
    report("a new process's first result / import specutils", float(np.median(runs)), most=3)


def measuring() -> None:
    """What one more draw costs, for a function that takes no time."""
    few, many, gaussian = best_times(
        *(partial(akf.measure, STAR, lambda s: s.data[0], draws=n) for n in (10, 210)),
        partial(manipulation.gaussian_smooth, STAR, 3),
        rounds=3,
    )
    report("a draw of measure / gaussian_smooth", (many - few) / 200 / gaussian, most=1)


def templates() -> None:
    """A spectrum with prepared templates, and how that grows with their number."""
    kinds = np.array([akf.simulate.star(kind).data for kind in ("cool", "solar", "hot")])
    rows = np.random.default_rng(0).dirichlet(np.ones(3), 1000) @ kinds * u.Jy
    calls = [
        partial(akf.akf_denoise, STAR, templates=Spectrum(flux=rows[:n], spectral_axis=AXIS))
        for n in (100, 1000)
    ]
    # Only the last templates stay prepared, so the two are not timed in turns.
    alone, hundred = best_times(partial(akf.akf_denoise, STAR), calls[0], rounds=3)
    report("with 100 templates / without", hundred / alone, most=10)
    held = peak_bytes(calls[0])
    report("ten times the templates: time", best_times(calls[1], rounds=3)[0] / hundred, most=10)
    report("ten times the templates: memory", peak_bytes(calls[1]) / held, most=10)


def published_method() -> None:
    """The compiled v2 beside the reference engine, and at a million pixels."""
    v2 = partial(akf.akf_denoise, method="v2")
    calls = [partial(v2, longer(n)) for n in (4096, 100_000, 1_000_000)]
    usual, small, large = best_times(*calls, rounds=2)
    print(f"ms: v2 {usual * 1e3:.1f}, at a million pixels {large * 1e3:.0f}")
    report(
        "v2, reference engine / compiled",
        seconds(partial(v2, STAR, engine="reference")) / usual,
        least=100,
    )
    # Lengths are padded to a power of two, so "about linear" is taken as within half again.
    report("v2, ten times 100,000 pixels: time", large / small, most=15)
    report(
        "v2, ten times 100,000 pixels: memory", peak_bytes(calls[2]) / peak_bytes(calls[1]), most=15
    )


def smoothers() -> None:
    """The three smoothers that specutils also has."""
    for name, size in (("box_smooth", 5), ("gaussian_smooth", 3), ("median_smooth", 5)):
        ours, theirs = best_times(
            *(partial(getattr(m, name), STAR, size) for m in (akf, manipulation))
        )
        report(f"{name}, ours / specutils'", ours / theirs, most=1)


if __name__ == "__main__":
    default_method()
    files()
    measuring()
    templates()
    published_method()
    smoothers()
