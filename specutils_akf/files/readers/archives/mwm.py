"""SDSS-V's mwmStar and mwmVisit files: flux, ivar and pixel_flags, for each spectrograph.

APOGEE's flags are those of its own files. Of BOSS's, any is taken as bad.
"""

from astropy.io import fits
from specutils import SpectrumList

from ...assembly.units import FLAM_17
from ...raw import ANY_BIT, Column, RawSpectrum, from_spectrum
from ..fits import loaders
from ..fits.source import Source, has_columns
from ..fits.table import read_tables
from . import apogee
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    is_astra = "V_ASTRA" in hdus[0].header and len(hdus) > 1
    return is_astra and all(has_columns(hdu, "FLUX", "PIXEL_FLAGS") for hdu in hdus[1:5])


def _find(source: Source) -> list[RawSpectrum]:
    if source.options.selects:
        spectra = read_tables(
            source, declare={"flux": "flux", "error": "ivar", "mask": "pixel_flags"}
        )
    else:
        spectra = [from_spectrum(one) for one in loaders.load(source, SpectrumList, "SDSS-V mwm")]
        for found in spectra:
            found.meta["extension"] = name = found.meta["name"]
            flags = source.hdus[name].data["pixel_flags"]
            found.mask = Column(flags.reshape(found.flux.values.shape), "pixel_flags")
    for found in spectra:
        found.bad_bits = apogee.BAD_BITS if "APOGEE" in found.meta["extension"] else ANY_BIT
    return spectra


ARCHIVE = Archive("SDSS-V mwm", _recognise, _find, "Angstrom", FLAM_17, medium="vacuum")
