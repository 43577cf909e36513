"""IGRINS' spec and spec_a0v files: a row for each order, and its wavelengths in microns.

The variance of a spec file is in another file, which is not read. There are no flags.
"""

from astropy.io import fits

from ...raw import RawSpectrum
from ..fits.image import read_images
from ..fits.source import Source, card
from .base import Archive

_DIVIDED = "SPEC_DIVIDE_A0V"
# The H and K bands end below this many microns. Some versions of the pipeline write nanometres.
REDDEST = 3


def _recognise(hdus: fits.HDUList) -> bool:
    is_igrins = card(hdus[0].header, "INSTRUME").startswith("IGRINS")
    return is_igrins and len(hdus) > 1 and hdus[1].is_image


def _find(source: Source) -> list[RawSpectrum]:
    hdus = source.hdus
    flux = hdus.index_of(_DIVIDED) if _DIVIDED in hdus else 0 if hdus[0].shape else 1
    axis = "WAVELENGTH" if "WAVELENGTH" in hdus else 1
    error = f"{_DIVIDED}_VARIANCE" if f"{_DIVIDED}_VARIANCE" in hdus else None
    orders = read_images(source, {"flux": flux, "axis": axis, "error": error})
    for found in orders:
        found.axis.unit = found.axis.unit or ("um" if found.axis.values.max() < REDDEST else "nm")
    return orders


ARCHIVE = Archive("IGRINS", _recognise, _find, medium="vacuum")
