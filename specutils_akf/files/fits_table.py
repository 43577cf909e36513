"""Spectra in FITS tables: one pixel per row, or whole arrays per row as in ESO phase 3."""

import re

from astropy.io import fits
from specutils import Spectrum

from .options import NotASpectrumError, Options
from .tables import from_columns, numbers, pick_columns

# The IVOA spectrum model marks the main columns in TUTYPn. ESO gives others an "eso:" prefix.
_UTYPES = {
    "axis": r"(spec:|spectrum\.)data\.spectralaxis\.value",
    "flux": r"(spec:|spectrum\.)data\.fluxaxis\.value",
    "error": r"(spec:|spectrum\.)data\.fluxaxis\.accuracy\.staterror",
}


def is_eso(hdus: fits.HDUList) -> bool:
    """Whether this is an ESO phase 3 spectrum."""
    kind = str(hdus[0].header.get("PRODCATG", ""))
    return (
        kind.startswith("SCIENCE.SPECTRUM") and len(hdus) > 1 and hdus[1].header.get("NAXIS2") == 1
    )


def read_tables(hdus: fits.HDUList, options: Options) -> list[Spectrum]:
    """The spectra in every table that has any, or in the one that ``options`` names."""
    chosen = hdus if options.hdu is None else [hdus[options.hdu]]
    spectra: list[Spectrum] = []
    reasons = []
    for hdu in chosen:
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and not hdu.is_image:
            try:
                spectra += read_table(hdu, hdus[0].header, options)
            except NotASpectrumError as reason:
                reasons.append(reason)
    if not spectra:
        raise reasons[0] if reasons else NotASpectrumError("it has no table.")
    return spectra


def read_table(hdu: fits.BinTableHDU, primary: fits.Header, options: Options) -> list[Spectrum]:
    """The spectra in one table."""
    if hdu.data is None or len(hdu.data) == 0:
        raise NotASpectrumError("its table has no rows.")
    names, stated = hdu.columns.names, hdu.columns.units
    declared = {
        role: i
        for i in reversed(range(len(names)))
        for role, utype in _UTYPES.items()
        if re.search(utype, str(hdu.header.get(f"TUTYP{i + 1}", "")).lower())
    }
    if primary.get("PRODCATG") == "SCIENCE.SPECTRUM" and not declared:
        try:
            declared = pick_columns(names, stated, options)
        except NotASpectrumError:  # the standard puts these three first
            declared = dict(zip(("axis", "flux", "error"), range(len(names)), strict=False))
    picked = pick_columns(names, stated, options, declared)
    meta = {"header": primary, "extension": hdu.name}
    return from_columns(
        names, stated, lambda i: numbers(hdu.data.field(i), names[i]), picked, options, meta
    )
