"""Spextool's files: rows of axis, flux and sigma, in the units XUNITS and YUNITS.

A third dimension counts apertures and orders, each padded with NaN. A fourth row has flags. Bit 0
marks counts beyond the linear range, and bit 3 a failed extraction, for which Spextool's extraction
routine writes a flux of zero. The others only record a repair.
"""

import numpy as np
from astropy.io import fits

from ...raw import RawSpectrum, card
from ..fits import rows
from ..fits.source import Source
from .base import Archive

BAD_BITS = 1 | 1 << 3
_ROWS = ["axis", "flux", "sigma", "flags"]


def _recognise(hdus: fits.HDUList) -> bool:
    shape = hdus[0].shape
    return "XUNITS" in hdus[0].header and len(shape) in (2, 3) and 2 <= shape[-2] <= 5


def _find(source: Source) -> list[RawSpectrum]:
    header, image = source.hdus[0].header, source.hdus[0].data
    # In place of flags, SOFIA's files have the transmission and the response.
    is_sofia = image.shape[-2] == 5 or "SOFIA" in card(header, "TELESCOP")
    declared = {"axis": 0, "flux": 1, "error": 2, "mask": None if is_sofia else 3}
    spectra = []
    for order in image.reshape(-1, *image.shape[-2:]):
        labels = [*_ROWS, ""][: len(order)]
        columns = rows.pick_rows(order, declared, source.options, labels)
        columns["axis"].unit = header["XUNITS"]
        if (filled := np.isfinite(columns["axis"].values)).any():
            spectra.append(rows.from_rows(columns, header.get("YUNITS"), header).pixels(filled))
    return spectra


ARCHIVE = Archive("Spextool", _recognise, _find, bad_bits=BAD_BITS)
