"""SDSS-V's mwmStar and mwmVisit files: flux, ivar and pixel_flags, for each spectrograph.

The flags of each are those of its own files. A file of visits has no column of wavelengths, but
the cards CRVAL and CDELT of their logarithm.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from astropy.io import fits
from specutils import SpectrumList

from ...assembly.units import FLAM_17
from ...options import NothingHereError
from ...raw import Column, RawSpectrum, from_spectrum
from ..fits import loaders
from ..fits.source import Source, has_columns
from ..fits.table import read_tables, with_implied_axis
from . import apogee, sdss
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    is_astra = "V_ASTRA" in hdus[0].header and len(hdus) > 1
    return is_astra and all(has_columns(hdu, "FLUX", "PIXEL_FLAGS") for hdu in hdus[1:5])


def _with_axis(found: RawSpectrum, hdu: Any, _: int) -> RawSpectrum:
    pixels = np.arange(found.flux.values.shape[-1])
    found.axis = Column(10 ** (hdu.header["CRVAL"] + hdu.header["CDELT"] * pixels))
    return found


def _find(source: Source) -> list[RawSpectrum]:
    declared = {"flux": "flux", "error": "ivar", "mask": "pixel_flags"}
    if replace(source.options, hdu=None).selects and has_columns(source.hdus[1], "WAVELENGTH"):
        spectra = read_tables(source, declare=declared)
    elif replace(source.options, hdu=None).selects:
        spectra = with_implied_axis(source, list(source.hdus[1:]), declared, _with_axis)
    else:
        wanted = [hdu.name for hdu in source.chosen(list(source.hdus))]
        loaded = loaders.load(source, SpectrumList, "SDSS-V mwm")
        spectra = [from_spectrum(one) for one in loaded if one.meta["name"] in wanted]
        if not spectra:
            raise NothingHereError(f"its HDU {source.options.hdu!r} holds no spectrum.")
        for found in spectra:
            found.meta["extension"] = name = found.meta["name"]
            flags = source.hdus[name].data["pixel_flags"]
            found.mask = Column(flags.reshape(found.flux.values.shape), "pixel_flags")
    for found in spectra:
        found.bad_bits = apogee.BAD_BITS if "APOGEE" in found.meta["extension"] else sdss.BAD_BITS
    return spectra


ARCHIVE = Archive("SDSS-V mwm", _recognise, _find, "Angstrom", FLAM_17)
