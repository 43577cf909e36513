"""HPF's Goldilocks and instrument-team files, with a row for each order.

HDUs 1 to 3 are the flux of the science, sky and calibration fibres, 4 to 6 their errors, and 7
to 9 their wavelengths. The errors are a variance where their name says so. There are no flags.
"""

from astropy.io import fits

from ...names import words
from ...raw import card
from ..fits.image import read_images
from .base import Archive


def _recognise(hdus: fits.HDUList) -> bool:
    if len(hdus) < 8 or not all(hdus[i].is_image for i in (1, 4, 7)):
        return False
    named = all(words(hdus[i].name)[:1] == ["sci"] for i in (1, 4, 7))
    is_hpf = named or card(hdus[0].header, "INSTRUME") == "HPF"
    return is_hpf and len(hdus[1].shape) == 2 and hdus[1].shape == hdus[7].shape


ARCHIVE = Archive(
    "HPF",
    _recognise,
    lambda source: read_images(source, {"flux": 1, "error": 4, "axis": 7}),
    axis_unit="Angstrom",
)
