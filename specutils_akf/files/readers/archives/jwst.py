"""JWST's extracted spectra (x1d, c1d) and cubes (s3d).

Of DQ only bit 0, DO_NOT_USE, marks a bad pixel; the others record what happened to it (the JWST
pipeline's table "Data Quality Flags"). An extended source has its flux in SURF_BRIGHT.
"""

from typing import Any

import numpy as np
from astropy.io import fits

from ...raw import RawSpectrum
from ..fits.image import read_images
from ..fits.source import Source, card, has_columns
from ..fits.table import read_tables
from .base import Archive

DO_NOT_USE = 1


def _tables(hdus: fits.HDUList) -> list[Any]:
    if card(hdus[0].header, "TELESCOP") != "JWST":
        return []
    return [hdu for hdu in hdus if has_columns(hdu, "WAVELENGTH", "FLUX")]


def _columns(hdu: Any, kind: str) -> dict[str, str]:
    if kind == "EXTENDED" and has_columns(hdu, "SURF_BRIGHT"):
        return {"axis": "WAVELENGTH", "flux": "SURF_BRIGHT", "error": "SB_ERROR", "mask": "DQ"}
    error = "FLUX_ERROR" if has_columns(hdu, "FLUX_ERROR") else "ERROR"
    return {"axis": "WAVELENGTH", "flux": "FLUX", "error": error, "mask": "DQ"}


def _extracted(source: Source) -> list[RawSpectrum]:
    """A table holds one spectrum, or one in each row with its end padded by NaN."""
    spectra = []
    for hdu in source.chosen(_tables(source.hdus)):
        header, stated = source.header(hdu), card(hdu.header, "SRCTYPE")
        read = {"": read_tables(source, [hdu], _columns(hdu, stated))}
        waves = hdu.data["WAVELENGTH"]
        used = hdu.data[np.isfinite(waves).sum(axis=-1) > 1] if waves.ndim > 1 else None
        for row in range(len(read[""])):
            by_row = used is not None and not stated and has_columns(hdu, "SOURCE_TYPE")
            kind = str(used["SOURCE_TYPE"][row]).strip() if used is not None and by_row else ""
            if kind not in read:
                read[kind] = read_tables(source, [hdu], _columns(hdu, kind))
            found = read[kind][row]
            found.meta["header"] = header
            if used is not None and has_columns(hdu, "SOURCE_ID"):
                found.meta["source_id"] = used["SOURCE_ID"][row]
            spectra.append(found.pixels(np.isfinite(found.axis.values)))
    return spectra


def _is_cube(hdus: fits.HDUList) -> bool:
    is_jwst = card(hdus[0].header, "TELESCOP") == "JWST"
    return is_jwst and "SCI" in hdus and card(hdus["SCI"].header, "CTYPE3").startswith("WAVE")


def _cube(source: Source) -> list[RawSpectrum]:
    return read_images(source, {"flux": "SCI", "error": "ERR", "mask": "DQ"})


_COMMON = ("um", None, "sigma", DO_NOT_USE, "vacuum")
EXTRACTED = Archive("JWST x1d", lambda hdus: bool(_tables(hdus)), _extracted, *_COMMON)
CUBE = Archive("JWST s3d", _is_cube, _cube, *_COMMON)
