"""JWST's extracted spectra (x1d, c1d) and cubes (s3d).

Of DQ only bit 0, DO_NOT_USE, marks a bad pixel; the others record what happened to it (the JWST
pipeline's table "Data Quality Flags"). An extended source has its flux in SURF_BRIGHT.
"""

from typing import Any

import numpy as np
from astropy.io import fits
from astropy.time import Time

from ...raw import RawSpectrum, card
from ..fits.image import read_images
from ..fits.source import Source, has_columns
from ..fits.table import read_tables
from .base import Archive

DO_NOT_USE = 1
# The name of each time of an integration, and of its column in INT_TIMES.
_TIMES = {
    "MJD-BEG": "INT_START_MJD_UTC", "MJD-AVG": "INT_MID_MJD_UTC", "MJD-END": "INT_END_MJD_UTC",
    "TDB-BEG": "INT_START_BJD_TDB", "TDB-MID": "INT_MID_BJD_TDB", "TDB-END": "INT_END_BJD_TDB",
}  # fmt: skip


def _tables(hdus: fits.HDUList) -> list[Any]:
    if card(hdus[0].header, "TELESCOP") != "JWST":
        return []
    return [hdu for hdu in hdus if has_columns(hdu, "WAVELENGTH", "FLUX")]


def _columns(hdu: Any, kind: str) -> dict[str, str]:
    if kind == "EXTENDED" and has_columns(hdu, "SURF_BRIGHT"):
        return {"axis": "WAVELENGTH", "flux": "SURF_BRIGHT", "error": "SB_ERROR", "mask": "DQ"}
    error = "FLUX_ERROR" if has_columns(hdu, "FLUX_ERROR") else "ERROR"
    return {"axis": "WAVELENGTH", "flux": "FLUX", "error": error, "mask": "DQ"}


def _times(hdus: fits.HDUList, hdu: Any, row: Any) -> dict[str, Any]:
    """For an x1dints file, the integration's number and its times, which are modified Julian dates.

    They are in its row or its header, or in earlier files in the table INT_TIMES.
    """
    stated = {key: hdu.header[key] for key in ("INT_NUM", *_TIMES) if key in hdu.header}
    if row is not None:
        stated |= {
            key: np.asarray(row[key]).item()
            for key in ("INT_NUM", *_TIMES)
            if has_columns(hdu, key)
        }
    if "INT_NUM" not in stated:
        return {}
    if "INT_TIMES" in hdus and has_columns(table := hdus["INT_TIMES"], "INTEGRATION_NUMBER"):
        for own in table.data[table.data["INTEGRATION_NUMBER"] == stated["INT_NUM"]]:
            stated = {k: float(own[n]) for k, n in _TIMES.items() if has_columns(table, n)} | stated
    meta = {key.lower().replace("-", "_"): value for key, value in stated.items()}
    if np.isfinite(meta.get("mjd_avg", np.nan)):
        meta["time"] = Time(meta["mjd_avg"], format="mjd", scale="utc")
    return meta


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
            found.meta |= _times(source.hdus, hdu, None if used is None else used[row])
            spectra.append(found.pixels(np.isfinite(found.axis.values)))
    return spectra


def _is_cube(hdus: fits.HDUList) -> bool:
    is_jwst = card(hdus[0].header, "TELESCOP") == "JWST"
    return is_jwst and "SCI" in hdus and card(hdus["SCI"].header, "CTYPE3").startswith("WAVE")


def _cube(source: Source) -> list[RawSpectrum]:
    return read_images(source, {"flux": "SCI", "error": "ERR", "mask": "DQ"})


_COMMON = ("um", None, "sigma", DO_NOT_USE)
EXTRACTED = Archive("JWST x1d", lambda hdus: bool(_tables(hdus)), _extracted, *_COMMON)
CUBE = Archive("JWST s3d", _is_cube, _cube, *_COMMON)
