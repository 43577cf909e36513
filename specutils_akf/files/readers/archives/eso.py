"""ESO phase 3 spectra: one row of arrays, whose main columns are marked in TUTYPn.

By the ESO Science Data Products standard, unmarked ones start with axis, flux and error, any
nonzero QUAL is bad, and "obs.atmos" in the UCD of the axis means air. The CRIRES+ pipeline's own
tables have columns for each order, with wavelengths in nanometres.
"""

from functools import partial
from typing import Any

from astropy.io import fits

from ...names import role
from ...raw import ROLES, card
from ..fits.table import marked, read_tables
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    is_spectrum = card(hdus[0].header, "PRODCATG").startswith("SCIENCE.SPECTRUM")
    return is_spectrum and len(hdus) > 1 and hdus[1].header.get("NAXIS2") == 1


def _columns(hdu: Any) -> dict[str, int]:
    names = hdu.columns.names
    if {"axis", "flux"} <= {*map(role, names), *marked(hdu)}:
        return {}
    return dict(zip(ROLES[:3], range(len(names)), strict=False))


def _is_crires(hdus: fits.HDUList) -> bool:
    return card(hdus[0].header, "INSTRUME") == "CRIRES" and "CHIP1.INT1" in hdus


ARCHIVE = Archive("ESO phase 3", _recognise, partial(read_tables, declare=_columns))
CRIRES = Archive("CRIRES+", _is_crires, read_tables, "nm", error_type="sigma")
