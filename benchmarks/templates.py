"""Redshifts and accuracy with templates: python benchmarks/templates.py [SPECTRA].

The first part needs no files. The second reads real spectra from the folder shared/spectra.
"""

import importlib
import sys
import time
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.nddata import InverseVariance, StdDevUncertainty
from real_noise import OUTLIER, arms, matched
from specutils import Spectrum
from specutils.analysis import template_correlate
from timing import best_times, report

from specutils_akf import akf_denoise, find_redshift, read, simulate

C = 299792.458
DRAWS = 20
# A redshift is found if it is within so many km/s, which is one FWHM.
CLOSE = 60
# The SDSS pipeline's redshift of the galaxy, and velocities of the stars in km/s.
GALAXY = 0.0472
STARS = {"sdss_star_spec-0266-51602-0031.fits": -11, "boss_star_spec-3586-55181-0500.fits": -30}


def ours(noisy: Spectrum, template: Spectrum) -> float:
    """The redshift in km/s, from the whole range."""
    return C * akf_denoise(noisy, templates=template).meta["akf"]["redshift"]


def correlated(noisy: Spectrum, template: Spectrum) -> float:
    """The same from specutils, whose manual has the continuum subtracted first."""
    flat = []
    for one in (noisy, template):
        x = np.linspace(-1, 1, one.data.size)
        flux = (one.data - np.polyval(np.polyfit(x, one.data, 3), x)) * u.Jy
        errors = StdDevUncertainty(np.ones(x.size))
        flat.append(Spectrum(flux=flux, spectral_axis=one.spectral_axis, uncertainty=errors))
    correlation, lags = template_correlate(*flat, lag_units=u.one)
    return C * lags[np.argmax(correlation)].value


def made_up() -> None:
    """A star, with a template of the same lines at other strengths."""
    rest = np.geomspace(4900, 5600, 7000) * u.AA
    star = simulate.star("cool", spectral_axis=rest)
    template, rng = (
        Spectrum(flux=star.data**0.6 * u.Jy, spectral_axis=rest),
        np.random.default_rng(0),
    )
    print(f"{'S/N':>5}{'method':>20}{'found':>7}{'wrong':>7}{'km/s':>6}{'ms':>5}")
    for psnr in (0.5, 1, 5, 20):
        velocities, axis = rng.uniform(-1000, 6000, DRAWS), np.geomspace(5050, 5450, 4096) * u.AA
        shifted = (Spectrum(flux=star.flux, spectral_axis=rest * (1 + v / C)) for v in velocities)
        noisy = [simulate.add_noise(simulate.resample(s, axis), psnr, seed=rng) for s in shifted]
        for name, method in (("akf_denoise", ours), ("template_correlate", correlated)):
            start = time.perf_counter()
            miss = np.abs([method(one, template) for one in noisy] - velocities)
            each, scatter = (time.perf_counter() - start) / DRAWS, np.mean(miss[miss < CLOSE] ** 2)
            shares = f"{np.mean(miss < CLOSE):7.0%}{np.mean(miss >= CLOSE):7.0%}"
            print(f"{psnr:5}{name:>20}{shares}{scatter**0.5:6.1f}{each * 1e3:5.0f}")


def real(folder: Path) -> None:
    """Redshifts beside the pipeline's, and single exposures beside the mean of the others."""
    galaxy = read(folder / "observed/sdss_galaxy_SHOC579.fits")
    nebula = read(folder / "truth/survey_hii_region.txt")
    nebula.meta["medium"] = "air"  # its file does not say, but its H alpha is at 6562.5
    found = ours(galaxy, nebula)
    report(f"SHOC579 at z = {found / C:.5f}: km/s off", abs(found - C * GALAXY), most=30)
    with np.load(folder / "groups/miles_stars.npz") as stored:
        flux, axis = stored["flux"].astype(float) * u.one, stored["wavelength"] * u.AA
    miles = Spectrum(flux=flux, spectral_axis=axis, meta={"medium": "air"})
    for name, velocity in STARS.items():
        record = akf_denoise(read(folder / "observed" / name), templates=miles).meta["akf"]
        found, error = C * record["redshift"], C * record["redshift_error"]
        label = f"{name[:9]} at {found:.0f} +- {error:.0f} km/s: km/s off"
        report(label, abs(found - velocity), most=30)

    for arm, exposures in arms(folder / "observed" / name).items():
        squares = np.zeros(2)
        for target in exposures:
            axis, flux, ivar = target
            others = np.array([matched(e, target) for e in exposures if e is not target])
            used = (ivar > 0) & np.all(np.abs(others - flux) * np.sqrt(ivar / 2) < OUTLIER, axis=0)
            noisy = Spectrum(flux * u.Jy, 10**axis * u.AA, uncertainty=InverseVariance(ivar))
            noisy.meta["medium"] = "vacuum"
            results = np.array([akf_denoise(noisy, templates=t).data for t in (miles, None)])
            squares += ((results - others.mean(axis=0)) ** 2 * ivar)[:, used].sum(axis=1)
        ratio = np.sqrt(squares[0] / squares[1])
        report(f"exposures of arm {arm}: distance with templates / without", ratio, most=1)


def search_time(folder: Path) -> None:
    """A search with 45 templates, beside the chi-square scan of the survey's scorecard."""
    sys.path.insert(0, str(folder.parent))
    card = importlib.import_module("survey_scorecard")
    data, library, scan = dict(np.load(card.SURVEY / "spectra.npz")), card.templates(), card.peer()
    spectra = [card.spectrum(data, k) for k in range(0, len(data["kind"]), 8)]
    ours, theirs = best_times(
        lambda: [find_redshift(one, library) for one in spectra],
        lambda: [scan(one) for one in spectra],
        rounds=3,
    )
    label = f"find_redshift, {1e3 * ours / len(spectra):.0f} ms / a chi-square scan"
    report(label, ours / theirs, most=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of no match, cosmic rays and ivar = 0
    made_up()
    if len(sys.argv) > 1:
        real(Path(sys.argv[1]))
        search_time(Path(sys.argv[1]))
