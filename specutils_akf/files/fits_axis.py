"""The spectral axis of a FITS image, from standard keywords or IRAF's."""

import re
import warnings
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS

from . import units
from .assemble import Column
from .options import NotASpectrumError, assume

_SPECTRAL = re.compile(r"WAVE|AWAV|LAMBDA|LOG|FREQ|ENER|WAVN|VRAD|VOPT|VELO")
_CELESTIAL = re.compile(r"RA-|DEC-|.LON|.LAT")
# The FITS standard's units for the types that are not wavelengths.
_DEFAULT_UNITS = {
    "FREQ": "Hz",
    "ENER": "J",
    "WAVN": "1/m",
    "VRAD": "m/s",
    "VOPT": "m/s",
    "VELO": "m/s",
}


def _text(header: fits.Header, key: str) -> str:
    return str(header.get(key, "")).strip()


def spectral_number(header: fits.Header, ndim: int) -> int:
    """Which FITS axis, counted from one, is spectral."""
    types = {n: _text(header, f"CTYPE{n}").upper() for n in range(1, ndim + 1)}
    for n, kind in types.items():
        if _SPECTRAL.match(kind):
            return n
    for n in types:
        if units.is_spectral(unit := units.parse(header.get(f"CUNIT{n}"))) and unit != "pix":
            return n
    is_cube = ndim > 2 and "CRVAL3" in header and "BANDID1" not in header
    number = 3 if is_cube else header.get("DISPAXIS", 1) if ndim == 2 else 1
    if _CELESTIAL.match(types.get(number, "RA-")):
        raise NotASpectrumError("it is a picture of the sky, with no spectral axis.")
    return int(number)


def axis_from_header(header: fits.Header, n: int, pixels: int) -> Column:
    """The values and stated unit of FITS axis ``n``."""
    kind, wat = _text(header, f"CTYPE{n}").upper(), _text(header, f"WAT{n}_001")
    start = header.get(f"CRVAL{n}")
    step = header.get(f"CD{n}_{n}") or header.get(f"CDELT{n}", 0) * header.get(f"PC{n}_{n}", 1)
    if start is None and "COEFF0" in header and "COEFF1" in header:
        return Column(
            10 ** (header["COEFF0"] + header["COEFF1"] * np.arange(pixels)), unit="Angstrom"
        )
    if kind.startswith("MULTISPE") or kind.endswith("-TAB") or header.get("DC-FLAG") == 2:
        raise NotASpectrumError(
            f"its {kind} wavelength solution cannot be read; linearise it first."
        )
    if start is None or not step or header.get("DC-FLAG") == -1:
        raise NotASpectrumError(
            f"its header gives no wavelength solution (CRVAL{n} and CDELT{n}), and it has no "
            "wavelength extension; calibrate it first."
        )
    named = re.search(r"units=(\S+)", wat)
    unit = _text(header, f"CUNIT{n}") or (named and named[1]) or _DEFAULT_UNITS.get(kind[:4])
    offset = step * (np.arange(1, pixels + 1) - header.get(f"CRPIX{n}", 1))
    if header.get("DC-FLAG") == 1 or kind.startswith("LOG"):
        if not -12 < start < 12:
            raise ValueError(
                f"its header says that CRVAL{n} = {start} is a logarithm; correct the header."
            )
        return Column(10 ** (start + offset), unit=unit)
    if kind.endswith("-LOG"):
        # The standard has the wavelength itself in CRVAL, but many files have its logarithm.
        if units.parse(unit) in (None, "Angstrom") and 2.5 < start < 12.5:
            base, name = (10.0, "log10") if start < 5.5 else (np.e, "ln")
            assume(
                f"CRVAL{n} = {start} is no wavelength; the axis was taken as {name} of Angstroms"
            )
            return Column(base ** (start + offset), unit="Angstrom")
        return Column(start * np.exp(offset / start), unit=unit)
    if re.fullmatch(r"\w{4}-(\w2\w|GR[IA])", kind):
        wcs = _quiet_wcs(header).spectral
        return Column(wcs.pixel_to_world_values(np.arange(pixels)), unit=wcs.world_axis_units[0])
    return Column(start + offset, unit=unit)


def _quiet_wcs(header: fits.Header) -> WCS:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return WCS(header)


def cube_wcs(header: fits.Header, ndim: int, n: int, axis: Any) -> WCS | None:
    """The sky coordinates of a cube, joined to ``axis`` if that is linear or logarithmic."""
    if ndim != 3 or not any(_CELESTIAL.match(_text(header, f"CTYPE{i}")) for i in (1, 2, 3)):
        return None
    values = axis.value
    linear = np.allclose(np.diff(values), values[1] - values[0], rtol=1e-6, atol=0)
    ratios = values[1:] / values[:-1] if values.min() > 0 else np.array([1.0, 2.0])
    if not linear and not np.allclose(np.log(ratios), np.log(ratios[0]), rtol=1e-6, atol=0):
        return _quiet_wcs(header)
    kind = _text(header, f"CTYPE{n}").upper()[:4]
    kind = kind if kind in ("AWAV", *_DEFAULT_UNITS) else "WAVE"
    step = values[1] - values[0] if linear else values[0] * np.log(ratios[0])
    mended = header.copy()
    mended.update({
        f"CTYPE{n}": kind if linear else f"{kind}-LOG", f"CUNIT{n}": axis.unit.to_string("fits"),
        f"CRVAL{n}": values[0], f"CRPIX{n}": 1, f"CDELT{n}": step,
    })  # fmt: skip
    mended.remove(f"PC{n}_{n}", ignore_missing=True)
    if any(re.fullmatch(r"CD\d_\d", key) for key in mended):
        mended[f"CD{n}_{n}"] = step
    try:
        return _quiet_wcs(mended)
    except ValueError as error:
        assume(f"The sky coordinates could not be read, and remain in the header only: {error}")
        return None
