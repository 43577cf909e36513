"""UVES_popler's files: rows of normalised flux, sigma and status, which ARRAYn or UP_ARRnn name.

A status of 1 is good, and any other says why the pixel was clipped. The layout is that which
its own source writes, in ``UVES_wFITSfile`` (M. T. Murphy, github.com/MTMurphy77/UVES_popler).
"""

from astropy.io import fits

from ...raw import RawSpectrum, card
from ..fits import rows
from ..fits.axis import axis_from_header
from ..fits.source import Source
from .base import Archive

_ROWS = ["flux", "sigma", "expected fluctuation", "continuum", "status"]


def _recognise(hdus: fits.HDUList) -> bool:
    header = hdus[0].header
    is_named = "UP_WLSRT" in header or card(header, "ARRAY5") == "STATUS"
    return is_named and len(hdus[0].shape) == 2


def _find(source: Source) -> list[RawSpectrum]:
    header, image = source.hdus[0].header, source.hdus[0].data
    labels = (_ROWS + [""] * len(image))[: len(image)]
    columns = rows.pick_rows(image, {"flux": 0, "error": 1, "mask": 4}, source.options, labels)
    columns.setdefault("axis", axis_from_header(header, 1, image.shape[1]).column)
    if "mask" in columns and columns["mask"].name == "status":
        columns["mask"].values = columns["mask"].values != 1
    return [rows.from_rows(columns, "normalized", header)]


ARCHIVE = Archive("UVES_popler", _recognise, _find, "Angstrom", bad_bits=1)
