"""The maps of lines as one FITS file, with an image extension for each."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import astropy.units as u
import numpy as np
from astropy.io import fits

from ...adapters.line_list import distinct_names
from ...numerics.arrays import Floats
from ...version import __version__
from .sky_plane import SkyPlane

# A WCS keeps these from the cube's spectral axis, of which an image has none.
_SPECTRAL_CARDS = ("RESTFRQ", "RESTWAV", "SPECSYS", "VELREF")
# An extension's name takes this many characters of the line's, which keeps it on one card.
MAX_STEM = 32


class MappedLine(NamedTuple):
    """A line's ``images`` by what they show, and its wavelength in Angstroms at rest in vacuum."""

    name: str
    wavelength: float
    images: Mapping[str, np.ndarray]


class Reference(NamedTuple):
    """What the maps were measured against.

    That is the ``redshift`` of each spaxel, the ``medium`` and ``frame`` of the cube's axis, the
    ``convention`` of the velocities, and whether the instrument's width was taken out.
    """

    redshift: Floats
    medium: str | None
    frame: str | None
    convention: str
    has_resolution: bool


def write_maps(
    stream: BinaryIO, lines: Sequence[MappedLine], sky: SkyPlane, reference: Reference
) -> None:
    """The images lie as the planes of the cube did in its file."""
    shared, placed = _shared_cards(sky, reference), _sky_cards(sky)

    def extension(name: str, image: np.ndarray, cards: Mapping[str, Any]) -> fits.ImageHDU:
        values = np.asarray(image, np.uint8 if image.dtype == bool else float)
        hdu = fits.ImageHDU(values.T if sky.is_transposed else values, placed.copy(), name)
        if isinstance(image, u.Quantity):
            hdu.header["BUNIT"] = _unit_text(image.unit)
        hdu.header.update({**cards, **shared})
        return hdu

    hdus = fits.HDUList([fits.PrimaryHDU()])
    hdus[0].header.update({"CREATOR": f"specutils_akf {__version__}", **shared})
    for line, stem in zip(lines, _stems(lines), strict=True):
        cards = {
            "LINE": _ascii(line.name),
            "RESTWAV": (line.wavelength * u.AA.to(u.m), "[m] of the line, in vacuum"),
        }
        for kind, image in line.images.items():
            hdus.append(extension(f"{stem}_{kind.upper()}", image, cards))
    if "REDSHIFT" not in shared:
        hdus.append(extension("REDSHIFT", reference.redshift, {}))
    hdus.writeto(stream)


def _stems(lines: Sequence[MappedLine]) -> list[str]:
    """Distinct starts for the extensions' names, such as OIII5007 for "[O III] 5007"."""
    stems = [re.sub(r"[^A-Z0-9.]", "", line.name.upper())[:MAX_STEM] or "LINE" for line in lines]
    distinct = distinct_names(stems, np.array([line.wavelength for line in lines]))
    return [stem.replace(" ", "_") for stem in distinct]


def _sky_cards(sky: SkyPlane) -> fits.Header:
    if sky.wcs is None:
        return fits.Header()
    header = (sky.wcs.swapaxes(0, 1) if sky.is_transposed else sky.wcs).to_header(relax=True)
    for key in _SPECTRAL_CARDS:
        header.remove(key, ignore_missing=True)
    return header


def _shared_cards(sky: SkyPlane, reference: Reference) -> dict[str, Any]:
    cards = dict(sky.cards)
    redshifts = np.unique(reference.redshift)
    if redshifts.size == 1 and np.isfinite(redshifts[0]):
        cards["REDSHIFT"] = (float(redshifts[0]), "velocities are from this")
    cards["MEDIUM"] = (reference.medium or "unknown", "of the cube's wavelengths")
    if reference.frame:
        cards["SPECSYS"] = _ascii(reference.frame)
    cards["VELCONV"] = (reference.convention, "convention of the velocities")
    cards["INSTCORR"] = (reference.has_resolution, "dispersion is corrected for the instrument")
    return cards


def _unit_text(unit: u.UnitBase) -> str:
    """As FITS spells it or, if FITS has no such unit, as astropy does."""
    try:
        return str(unit.to_string("fits"))
    except ValueError:
        return _ascii(unit.to_string())


def _ascii(text: str) -> str:
    return text.encode("unicode_escape").decode()
