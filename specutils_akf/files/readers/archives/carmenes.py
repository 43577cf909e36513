"""CARMENES' CARACAL files: a row for each order in SPEC, SIG and WAVE.

CONT is the continuum, which is not read. There are no flags; bad pixels are NaN.
"""

from ..fits.image import read_images
from .base import Archive

_PLACES = {"flux": "SPEC", "error": "SIG", "axis": "WAVE"}

ARCHIVE = Archive(
    "CARMENES",
    lambda hdus: all(n in hdus and hdus[n].is_image for n in (*_PLACES.values(), "CONT")),
    lambda source: read_images(source, _PLACES),
    axis_unit="Angstrom",
)
