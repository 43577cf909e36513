"""NEID's level 1 and 2 files: a row for each order in SCIFLUX, SCIVAR and SCIWAVE.

Orders without wavelengths are left out. There are no flags; bad pixels are NaN.
"""

from ..fits.image import read_images
from .base import Archive

_PLACES = {"flux": "SCIFLUX", "error": "SCIVAR", "axis": "SCIWAVE"}

ARCHIVE = Archive(
    "NEID",
    lambda hdus: all(name in hdus for name in _PLACES.values()),
    lambda source: read_images(source, _PLACES),
    axis_unit="Angstrom",
    error_type="variance",
)
