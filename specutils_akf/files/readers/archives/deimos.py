"""DEEP2's DEIMOS spec1d files: SPEC and IVAR, in a table for each chip and kind of extraction.

CRMASK has a bit for each frame in which a cosmic ray hit the pixel (DEEP2, "Spectra Primer").
Such pixels can have a positive IVAR, so any bit is taken as bad.
"""

from astropy.io import fits

from ...raw import ANY_BIT, RawSpectrum
from ..fits.source import Source, has_columns
from ..fits.table import read_tables
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    return len(hdus) > 1 and has_columns(hdus[1], "SPEC", "LAMBDA", "IVAR", "CRMASK")


def _find(source: Source) -> list[RawSpectrum]:
    declared = {"axis": "LAMBDA", "flux": "SPEC", "error": "IVAR", "mask": "CRMASK"}
    return read_tables(source, declare=declared)


ARCHIVE = Archive("DEEP2 DEIMOS", _recognise, _find, "Angstrom", bad_bits=ANY_BIT)
