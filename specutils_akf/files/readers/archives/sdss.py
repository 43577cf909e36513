"""SDSS's spec, spSpec and spPlate files. As in specutils, the last two have axes in metres.

The flags are those of SDSS's table SPPIXMASK ("Mask bits for an SDSS spectrum"), of which the AND
mask is read. Bits 0 to 15 describe a whole fibre or arm. Bits 16, 17 and 19 mark a bad pixel
nearby, a low flat field and a partial rejection, which the errors allow for. In spSpec files bit
30 marks an emission line. The other bits up to 28 are bad.
"""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Table

from ...assembly.units import FLAM_17, parse
from ...raw import RawSpectrum, card
from ..fits import rows
from ..fits.axis import axis_from_header
from ..fits.image import read_images
from ..fits.source import Source, has_columns, is_table
from ..fits.table import read_tables
from .base import Archive, in_unit

BAD_BITS = sum(1 << bit for bit in (18, *range(20, 29)))
_ROWS = ["flux", "continuum-subtracted", "sigma", "mask", "sky"]


def _is_sdss(hdus: fits.HDUList) -> bool:
    return card(hdus[0].header, "TELESCOP") == "SDSS 2.5-M"


def _unit(source: Source) -> u.UnitBase:
    """Early files leave the square out of "erg/cm/s/Ang"."""
    return parse(source.hdus[0].header.get("BUNIT", "").replace("/cm/", "/cm2/")) or FLAM_17


def _in_metres(source: Source, spectra: list[RawSpectrum]) -> list[RawSpectrum]:
    for found in spectra if source.options.axis_unit is None else ():
        found.axis.values, found.axis.unit = u.AA.to(u.m, found.axis.values), u.m
    return in_unit(spectra, _unit(source))


def _is_spec(hdus: fits.HDUList) -> bool:
    is_early = _is_sdss(hdus) and not card(hdus[0].header, "VERS2D").startswith("V6")
    return is_early and len(hdus) > 1 and has_columns(hdus[1], "FLUX", "LOGLAM", "IVAR")


def _spec(source: Source) -> list[RawSpectrum]:
    """The coadd, or an exposure by name."""
    spectra = read_tables(source, [source.hdus[1]], {"flux": "flux", "mask": "and_mask"})
    if not source.options.selects:  # in single precision, so that it equals specutils' axis
        spectra[0].axis.values = 10 ** source.hdus[1].data["loglam"]
    return in_unit(spectra, _unit(source))


def _is_spec_v(hdus: fits.HDUList) -> bool:
    is_late = _is_sdss(hdus) and card(hdus[0].header, "VERS2D").startswith("V6")
    return is_late and len(hdus) > 1 and has_columns(hdus[1], "FLUX", "LOGLAM", "IVAR")


def _spec_v(source: Source) -> list[RawSpectrum]:
    """The coadd and any exposures, as specutils gives them."""

    def columns(hdu: Any) -> dict[str, str | None]:
        masks = (name for name in ("AND_MASK", "MASK") if has_columns(hdu, name))
        return {"axis": "LOGLAM", "flux": "FLUX", "error": "IVAR", "mask": next(masks, None)}

    tables = [hdu for hdu in source.hdus if has_columns(hdu, "FLUX", "LOGLAM", "IVAR")]
    spectra = read_tables(source, tables, columns)
    for found in spectra:
        found.meta |= {"name": found.meta["extension"], "is_model": False}
    return in_unit(spectra, FLAM_17)


def _is_spspec(hdus: fits.HDUList) -> bool:
    is_one = _is_sdss(hdus) and card(hdus[0].header, "FIBERID") not in ("", "0")
    return is_one and len(hdus[0].shape) == 2 and hdus[0].shape[0] in (4, 5)


def _spspec(source: Source) -> list[RawSpectrum]:
    header, image = source.hdus[0].header, source.hdus[0].data
    declared = {"flux": 0, "error": 2, "mask": 3}
    columns = rows.pick_rows(image, declared, source.options, _ROWS[: len(image)])
    logarithmic = header.copy()
    logarithmic.setdefault("DC-FLAG", 1)
    columns.setdefault("axis", axis_from_header(logarithmic, 1, image.shape[1]).column)
    return _in_metres(source, [rows.from_rows(columns, None, header)])


def _is_plate(hdus: fits.HDUList) -> bool:
    shape = hdus[0].shape
    is_stack = _is_sdss(hdus) and len(shape) == 2 and shape[0] > len(_ROWS) and len(hdus) > 2
    return is_stack and all(hdu.is_image and hdu.shape == shape for hdu in hdus[1:3])


def _plate(source: Source) -> list[RawSpectrum]:
    spectra = read_images(source, {"flux": 0, "error": 1, "mask": 2, "axis": None})
    if np.max(spectra[0].axis.values) < 10:  # a logarithm, without the DC-FLAG that says so
        spectra[0].axis.values = 10 ** spectra[0].axis.values
    if len(source.hdus) > 5 and is_table(source.hdus[5]):
        spectra[0].meta["plugmap"] = Table.read(source.hdus[5])
    return _in_metres(source, spectra)


SPEC = Archive("SDSS spec", _is_spec, _spec, bad_bits=BAD_BITS)
SPEC_V = Archive("SDSS-V spec", _is_spec_v, _spec_v, bad_bits=BAD_BITS)
SPSPEC = Archive("SDSS spSpec", _is_spspec, _spspec, bad_bits=BAD_BITS)
PLATE = Archive("SDSS spPlate", _is_plate, _plate, None, None, "ivar", BAD_BITS)
