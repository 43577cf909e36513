"""Clean spectra on the study's grid, at each of its resolutions."""

import re
from collections.abc import Sequence
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.io import fits
from specutils import Spectrum

from .. import simulate
from ..files.checks import guard
from ..files.options import MAX_BYTES, warn_assumption
from ..files.reading import read

STARS = ("cool", "solar", "hot")
RESOLUTIONS = (2000, 5000, 10000)
# The paper's grid. A spectrum that does not cover it gets one of the same relative step.
PIXELS = 4096
START = 5000.0
STEP = 0.1
# PHOENIX names its wavelength file thus, and samples its smoothed models ten times per FWHM.
WAVE_PREFIX = "WAVE_PHOENIX"
PHOENIX_SAMPLING = 10


def load(
    arguments: Sequence[str], wavelengths: Path | None, native: float | None
) -> dict[tuple[str, int], Spectrum]:
    """Spectra with a peak of one, by name and resolution, from files, folders or star names."""
    found = {}
    paths = [Path(a) for a in arguments if a not in STARS]
    paths = [
        f
        for p in paths
        for f in (sorted(p.iterdir()) if p.is_dir() else [p])
        if not f.name.startswith(".")
    ]
    wavelengths = wavelengths or next((p for p in paths if p.name.startswith(WAVE_PREFIX)), None)
    paths = [p for p in paths if p != wavelengths and p.suffix not in (".md", ".json")]
    for kind in [a for a in arguments if a in STARS] if arguments else STARS:
        found.update({(kind, r): simulate.star(kind, resolution=r) for r in RESOLUTIONS})
    for path in paths:
        name = path.name if [p.name for p in paths].count(path.name) == 1 else str(path)
        spectrum, known = _read(path, wavelengths)
        named = re.search(r"[_-]R(\d{3,})", path.name)
        resolving = native or known or (float(named[1]) if named else None)
        if resolving is None:
            warn_assumption(
                f"{name} is taken as fully resolved; if it is not, give --native-resolution"
            )
        try:
            found.update({(name, r): s for r, s in _prepare(spectrum, resolving).items()})
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    if not found:
        raise ValueError("No reference spectra found; name files, or none for the built-in stars.")
    return found


def _read(path: Path, wavelengths: Path | None) -> tuple[Spectrum, float | None]:
    """The spectrum, and its resolving power if it is a PHOENIX model."""
    is_fits = guard.inspect(path, MAX_BYTES).kind == "fits"
    header = fits.getheader(path) if is_fits else {}
    is_phoenix = "PHXTEFF" in header
    if header.get("NAXIS") == 1 and "CRVAL1" not in header:
        near = (
            f
            for folder in path.absolute().parents[:3]
            for f in sorted(folder.glob(f"{WAVE_PREFIX}*"))
        )
        wavelengths = wavelengths or next(near, None)
        if wavelengths is None:
            raise ValueError(
                f"{path} has no wavelengths; put PHOENIX's {WAVE_PREFIX} file beside it, or "
                "give --wavelengths."
            )
        guard.inspect(wavelengths, MAX_BYTES)
        axis, flux = (np.array(fits.getdata(p), dtype=float) for p in (wavelengths, path))
        if axis.shape != flux.shape:
            raise ValueError(
                f"{wavelengths} has {axis.size} values and {path} {flux.size}; they are not a pair."
            )
        return Spectrum(flux=flux * u.one, spectral_axis=axis * u.AA), np.inf
    spectrum = read(path, flux_unit="")  # it is normalised, so needs no unit
    if isinstance(spectrum, list) or spectrum.flux.ndim != 1:
        raise ValueError(f"{path} holds several spectra; a reference is one.")
    is_smoothed = is_phoenix and str(header.get("CTYPE1")).endswith("LOG")
    return spectrum, round(1 / (PHOENIX_SAMPLING * header["CDELT1"])) if is_smoothed else None


def _prepare(spectrum: Spectrum, native: float | None) -> dict[int, Spectrum]:
    axis = spectrum.spectral_axis.to_value(u.AA)
    grid = START + STEP * np.arange(PIXELS)
    if axis.min() > grid[0] or axis.max() < grid[-1]:
        grid *= np.median(axis) / grid.mean()
        warn_assumption(
            f"A reference does not cover the paper's grid; used {grid[0]:.1f} to {grid[-1]:.1f} "
            "Angstrom"
        )
    near = (axis > 0.99 * grid[0]) & (axis < 1.01 * grid[-1])
    mask = None if spectrum.mask is None else spectrum.mask[near]
    part = Spectrum(flux=spectrum.data[near] * u.Jy, spectral_axis=axis[near] * u.AA, mask=mask)
    native = None if native == np.inf else native
    possible = [r for r in RESOLUTIONS if native is None or r <= native] or RESOLUTIONS[:1]
    if len(possible) < len(RESOLUTIONS):
        warn_assumption(f"A reference of resolution {native:g} is studied only at {possible}")
    seen = {
        r: simulate.resample(simulate.degrade(part, r, native=native), grid * u.AA)
        for r in possible
    }
    return {
        r: Spectrum(flux=s.flux / s.data.max(), spectral_axis=grid * u.AA) for r, s in seen.items()
    }
