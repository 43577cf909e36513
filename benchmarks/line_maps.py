"""The nebular lines of a made-up MUSE-like cube: python benchmarks/line_maps.py [SIDE [LARGE]].

Times are for SIDE spaxels on a side, by default 12, and memory for LARGE, by default 40. All runs
use one process. The peer for fluxes is LiMe, ``pip install lime-stable``. To keep it apart, install
it with ``--target FOLDER`` and set the variable LIME_PATH to that folder.
"""

import os
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.nddata import VarianceUncertainty
from specutils import Spectrum
from timing import best_times, report, seconds

from specutils_akf import akf_denoise, common_lines, find_lines, line_maps, simulate

AXIS = 4750 + 1.25 * np.arange(3680)
UNIT = u.Unit("1e-20 erg / (s cm2 Angstrom)")
REDSHIFT, LIGHT_SPEED = 0.02, 299792.458
# The instrument's FWHM in Angstroms; the gas's dispersion and its fastest rotation in km/s.
FWHM, DISPERSION, ROTATION = 2.6, 40.0, 160.0
# At the centre, in units of the sky's noise: the continuum, and the flux of H alpha.
CONTINUUM, HALPHA = 20.0, 1500.0
RATIOS = {
    "Hbeta": 0.28, "[O III] 4959": 0.1, "[O III] 5007": 0.298, "He I 5876": 0.035,
    "[O I] 6300": 0.04, "[O I] 6364": 0.013, "[N II] 6548": 0.115, "Halpha": 1.0,
    "[N II] 6583": 0.35, "[S II] 6716": 0.18, "[S II] 6731": 0.13, "[Ar III] 7136": 0.025,
    "[Ar III] 7751": 0.006,
}  # fmt: skip
# The lines that are compared, as LiMe labels them, and how it is to fit the blends.
LIME_LABELS = {
    "Hbeta": "H1_4861A", "[O III] 5007": "O3_5007A", "Halpha": "H1_6563A",
    "[N II] 6583": "N2_6583A", "[S II] 6716": "S2_6716A", "[S II] 6731": "S2_6731A",
}  # fmt: skip
LIME_SETTINGS = {
    "H1_6563A_b": "H1_6563A+N2_6583A+N2_6548A",
    "S2_6716A_b": "S2_6716A+S2_6731A",
    "N2_6548A_amp": {"expr": "N2_6583A_amp/2.94"},
    "N2_6548A_kinem": "H1_6563A",
    "N2_6583A_kinem": "H1_6563A",
    "S2_6731A_kinem": "S2_6716A",
}
# LiMe's own bands are those of single lines. These ranges, in Angstroms at rest, hold the blends.
LIME_RANGES = {"H1_6563A": (6535.0, 6600.0), "S2_6716A": (6705.0, 6742.0)}
# LiMe is run on this many of the brightest spaxels.
PEER_SPAXELS = 8


class Galaxy(NamedTuple):
    """A ``cube`` whose spectral axis is the last, and the true flux of H alpha in each spaxel."""

    cube: Spectrum
    halpha: np.ndarray


def starlight() -> tuple[np.ndarray, np.ndarray]:
    """Wavelengths at rest, and a continuum near 1: a Sun's lines, repeated, and Balmer troughs."""
    at_rest = np.arange(4600, 9250, 0.5)
    piece = simulate.star("solar", resolution=1000, spectral_axis=np.arange(4900, 5600, 0.5) * u.AA)
    stars = np.resize(np.r_[piece.data, piece.data[::-1]], at_rest.size) / np.median(piece.data)
    for balmer in (4862.68, 6564.61):
        stars *= 1 - 0.15 * np.exp(-0.5 * ((at_rest - balmer) / 7) ** 2)
    return at_rest, stars


def galaxy(side: int) -> Galaxy:
    """A rotating disc of gas on old stars, which fades into blank sky with its lines' noise."""
    rng, rest = np.random.default_rng(0), common_lines("nebular")
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    radius = np.hypot(x, 1.5 * y) + 1e-9
    glow, velocity = np.exp(-6 * radius), ROTATION * np.tanh(5 * radius) * x / radius
    at_rest, stars = starlight()
    sky_variance = 1 + 9 * (np.arange(AXIS.size) % 97 < 3) * (AXIS > 7300)
    flux, variance = np.empty((2, side, side, AXIS.size), np.float32)
    for place in np.ndindex(side, side):
        stretch = (1 + REDSHIFT) * (1 + velocity[place] / LIGHT_SPEED)
        truth = CONTINUUM * np.interp(AXIS / stretch, at_rest, stars)
        for name, ratio in RATIOS.items():
            centre = rest[name].to_value(u.AA) * stretch
            sigma = np.hypot(FWHM / 2.355, centre * DISPERSION / LIGHT_SPEED)
            profile = np.exp(-0.5 * ((AXIS - centre) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
            truth += HALPHA * ratio * profile
        variance[place] = sky_variance + glow[place] * truth / 20
        flux[place] = glow[place] * truth + np.sqrt(variance[place]) * rng.normal(size=AXIS.size)
    cube = Spectrum(flux << UNIT, AXIS * u.AA, uncertainty=VarianceUncertainty(variance))
    return Galaxy(cube, HALPHA * glow)


def mapped(cube: Spectrum) -> Any:
    """What is measured."""
    return line_maps(cube, "nebular", redshift=REDSHIFT, workers=1)


def time_against_denoising(made: Galaxy) -> None:
    """Also whether the maps are right, since speed is of no use otherwise."""
    cube, count = made.cube, made.halpha.size
    ours, peer = best_times(lambda: mapped(cube), lambda: akf_denoise(cube, workers=1), rounds=2)
    print(f"{count} spaxels: {1e3 * ours / count:.1f} ms each, {1e3 * peer / count:.1f} to denoise")
    report("time, line_maps / akf_denoise", ours / peer, most=2)
    maps = mapped(cube)
    for name in ("Halpha", "[N II] 6583"):
        pulls = (maps.flux[name].value - RATIOS[name] * made.halpha) / maps.flux_error[name].value
        print(
            f"  {name}: detected in {maps.detected[name].mean():.0%}; (flux - truth) / error has "
            f"mean {pulls.mean():.2f} and scatter {pulls.std():.2f}"
        )


def peak_bytes(call: Callable[[], Any]) -> tuple[int, Any]:
    """The most that Python and NumPy held during a call, beyond its input; and its result."""
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def memory_against_denoising(cube: Spectrum) -> None:
    """Of the maps, and of the table with a row for every name."""
    denoising = peak_bytes(lambda: akf_denoise(cube, workers=1))[0]
    print(f"{cube.flux[..., 0].size} spaxels: denoising takes {denoising / 1e6:.0f} MB")
    for name, call in {
        "line_maps": lambda: mapped(cube).lines,
        "find_lines": lambda: find_lines(cube, at="nebular", redshift=REDSHIFT, workers=1),
    }.items():
        peak, table = peak_bytes(call)
        size = sum(column.nbytes for column in table.itercols())
        print(f"  {name} takes {peak / 1e6:.0f} MB, and its table {size / 1e6:.0f} MB")
        report(f"memory, {name} / (akf_denoise + table)", peak / (denoising + size), most=1)


def lime_fluxes(lime: Any, bands: Any, spectrum: Spectrum) -> list[float]:
    """LiMe's Gaussian fluxes of the compared lines."""
    flux, error = spectrum.data.astype(float), np.sqrt(spectrum.uncertainty.array, dtype=float)
    # Its lines are listed in air, and so it gets the axis in air.
    peer = lime.Spectrum(AXIS / 1.000277, flux, error, redshift=REDSHIFT, norm_flux=1)
    for label in ("H1_4861A", "O3_5007A", "H1_6563A_b", "S2_6716A_b"):
        peer.fit.bands(label, bands, fit_cfg=LIME_SETTINGS, cont_source="adjacent")
    return [peer.frame.loc[label, "profile_flux"] for label in LIME_LABELS.values()]


def beside_lime(made: Galaxy) -> None:
    """On the brightest spaxels. We measure all the nebular lines, and LiMe seven."""
    sys.path += filter(None, [os.environ.get("LIME_PATH")])
    try:
        import lime
    except ImportError:
        print("LiMe is not installed (pip install lime-stable), so it is left out.")
        return
    bands = lime.lines_frame()
    for label, limits in LIME_RANGES.items():
        bands.loc[label, ["w3", "w4"]] = limits
        bands.loc[f"{label}_b"] = bands.loc[label]
    rows, columns = np.unravel_index(np.argsort(-made.halpha, None), made.halpha.shape)
    chosen = rows[None, :PEER_SPAXELS], columns[None, :PEER_SPAXELS]
    errors = made.cube.uncertainty[chosen]
    few = Spectrum(made.cube.flux[chosen], AXIS * u.AA, uncertainty=errors)
    spectra = [
        Spectrum(few.flux[0, k], AXIS * u.AA, uncertainty=errors[0, k]) for k in range(PEER_SPAXELS)
    ]
    theirs, maps = np.array([lime_fluxes(lime, bands, one) for one in spectra]), mapped(few)
    peer = seconds(lambda: [lime_fluxes(lime, bands, one) for one in spectra])
    print(f"LiMe {lime.__version__} takes {1e3 * peer / PEER_SPAXELS:.0f} ms for a bright spaxel")
    report("time, line_maps / LiMe", seconds(lambda: mapped(few)) / peer, most=1)
    print("  flux / truth, mean and scatter:      ours           LiMe")
    for name, peer_flux in zip(LIME_LABELS, theirs.T, strict=True):
        truth = RATIOS[name] * made.halpha[chosen][0]
        ratios = (maps.flux[name].value[0] / truth, peer_flux / truth)
        print(f"  {name:30}", *(f"  {one.mean():.3f} {one.std():.3f} " for one in ratios))


def main(side: int = 12, large: int = 40) -> None:
    """Run all three."""
    warnings.simplefilter("ignore")
    made = galaxy(side)
    time_against_denoising(made)
    beside_lime(made)
    memory_against_denoising(galaxy(large).cube)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
