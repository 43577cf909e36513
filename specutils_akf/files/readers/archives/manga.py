"""MaNGA's cubes and row-stacked spectra: FLUX, IVAR and MASK.

As in specutils' loader, any flag is taken as bad and the axis is in metres.
"""

import astropy.units as u
from astropy.io import fits

from ...assembly.units import FIBER, FLAM_17, SPAXEL, parse
from ...raw import ANY_BIT, RawSpectrum
from ..fits.image import read_images
from ..fits.source import Source, card
from .base import Archive, in_unit


def _recognise(hdus: fits.HDUList) -> bool:
    is_sdss = card(hdus[0].header, "TELESCOP") == "SDSS 2.5-M" and "FLUX" in hdus
    return is_sdss and card(hdus["FLUX"].header, "INSTRUME") == "MANGA" and hdus["FLUX"].is_image


def _find(source: Source) -> list[RawSpectrum]:
    declared = {"flux": "FLUX", "error": "IVAR", "mask": "MASK", "axis": None}
    spectra = read_images(source, declared)
    for found in spectra:
        if source.options.axis_unit is None:
            unit = parse(found.axis.unit) or u.AA
            found.axis.values, found.axis.unit = unit.to(u.m, found.axis.values), u.m
    return in_unit(spectra, FLAM_17 / (SPAXEL if len(source.hdus["FLUX"].shape) == 3 else FIBER))


ARCHIVE = Archive("MaNGA", _recognise, _find, bad_bits=ANY_BIT, medium="vacuum")
