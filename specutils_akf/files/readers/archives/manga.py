"""MaNGA's cubes and row-stacked spectra: FLUX, IVAR and MASK.

By SDSS's table MANGA_DRP3PIXMASK a cube's pixel is bad if it has NOCOV or DONOTUSE; its other
flags mark low coverage, a dead fibre or a star. By MANGA_DRP2PIXMASK a row's is bad if it has
3DREJECT. As in specutils' loader, the axis is in metres.
"""

import astropy.units as u
from astropy.io import fits

from ...assembly.units import FIBER, FLAM_17, SPAXEL, parse
from ...raw import RawSpectrum, card
from ..fits.image import read_images
from ..fits.source import Source
from .base import Archive, in_unit

# For cubes and for rows, by the number of axes.
BAD_BITS = {3: 1 | 1 << 10, 2: 1 << 30}


def _recognise(hdus: fits.HDUList) -> bool:
    is_sdss = card(hdus[0].header, "TELESCOP") == "SDSS 2.5-M" and "FLUX" in hdus
    return is_sdss and card(hdus["FLUX"].header, "INSTRUME") == "MANGA" and hdus["FLUX"].is_image


def _find(source: Source) -> list[RawSpectrum]:
    declared = {"flux": "FLUX", "error": "IVAR", "mask": "MASK", "axis": None}
    spectra = read_images(source, declared)
    for found in spectra:
        found.bad_bits = BAD_BITS.get(len(source.hdus["FLUX"].shape))
        if source.options.axis_unit is None:
            unit = parse(found.axis.unit) or u.AA
            found.axis.values, found.axis.unit = unit.to(u.m, found.axis.values), u.m
    return in_unit(spectra, FLAM_17 / (SPAXEL if len(source.hdus["FLUX"].shape) == 3 else FIBER))


ARCHIVE = Archive("MaNGA", _recognise, _find)
