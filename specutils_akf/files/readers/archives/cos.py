"""HST COS x1d and x1dsum files: FLUX and ERROR, with a row for each segment.

A pixel is bad where DQ_WGT is zero, which calcos derives from DQ and the header's SDQFLAGS
(STScI, "COS Data Quality Flags"). The caller's ``bad_bits`` apply to DQ.
"""

import numpy as np
from astropy.io import fits

from ...assembly.ordering import end_to_end, overlap
from ...assembly.units import FLAM
from ...raw import ANY_BIT, RawSpectrum, card
from ..fits.source import Source, has_columns
from ..fits.table import read_tables
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    is_cos = (card(hdus[0].header, "TELESCOP"), card(hdus[0].header, "INSTRUME")) == ("HST", "COS")
    return is_cos and len(hdus) > 1 and has_columns(hdus[1], "WAVELENGTH", "FLUX")


def _find(source: Source) -> list[RawSpectrum]:
    """One spectrum, unless the usable parts of the segments overlap."""
    table, options = source.hdus[1], source.options
    weighted = (
        has_columns(table, "DQ_WGT") and (options.bad_bits, options.mask_column) == (None,) * 2
    )
    declared = {"flux": "FLUX", "error": "ERROR", "mask": "DQ_WGT" if weighted else "DQ"}
    segments, usable = read_tables(source, [table], declared), []
    for found in segments:
        found.bad_bits = ANY_BIT if weighted else table.header.get("SDQFLAGS", ANY_BIT)
        good = np.ones(found.axis.values.size, bool)
        if found.mask is not None:
            found.mask.values = found.mask.values == 0 if weighted else found.mask.values
            good = found.mask.values.astype(int) & found.bad_bits == 0
        usable.append(found.axis.values[good])
    if overlap(usable):
        return segments
    whole = end_to_end(segments)
    return [whole.pixels(np.argsort(whole.axis.values))]


ARCHIVE = Archive("HST COS", _recognise, _find, "Angstrom", FLAM, "sigma")
