"""Where the spaxels of a cube lie on the sky, for images that are made from it."""

from typing import Any, NamedTuple

from astropy.io import fits
from astropy.wcs import WCS

from ...adapters import cubes
from ...adapters.kinds import spectral_index
from ..options import warn_of
from ..readers.fits.axis import quiet_wcs
from .wcs_cards import names_sky, stated_sky

# These cards of a cube are as true of its images: the object, and a radio telescope's beam.
INHERITED = ("OBJECT", "TELESCOP", "INSTRUME", "BMAJ", "BMIN", "BPA")


class SkyPlane(NamedTuple):
    """The ``wcs`` of a cube's two spatial axes if it is known, and the ``cards`` to pass on.

    ``is_transposed`` says that these axes are in the reverse of the order in the cube's file, as
    specutils leaves them when it moves the spectral axis to the end.
    """

    wcs: WCS | None
    is_transposed: bool
    cards: dict[str, Any]


def sky_plane(cube: Any) -> SkyPlane:
    """That of a three-dimensional ``Spectrum``, or of a cube of spectral-cube's."""
    if cubes.is_spectral_cube(cube):
        return SkyPlane(cube.wcs.sub([1, 2]), False, _inherited(cube.header))
    header = cube.meta.get("header")
    header = header if isinstance(header, fits.Header) else fits.Header()
    index, shape = spectral_index(cube), cube.flux.shape
    # FITS counts axes from the last, so the same order means that the axes were reversed.
    is_reversed = tuple(header.get(f"NAXIS{n}") for n in (1, 2, 3)) == shape
    is_transposed = index == 2 and is_reversed and shape[0] != shape[2]
    if isinstance(cube.wcs, WCS) and cube.wcs.naxis == 3:
        wcs = cube.wcs.sub([n for n in (1, 2, 3) if n != 3 - index])
    elif (cards := stated_sky(header, shape[::-1] if is_transposed else shape, 3)) is not None:
        wcs = _from_cards(cards, is_transposed) if index == 0 or is_transposed else None
    else:
        wcs = None
    if wcs is None and names_sky(cube.wcs):
        warn_of("The cube's WCS cannot be put into FITS cards, so the maps have none")
    return SkyPlane(wcs, is_transposed, _inherited(header))


def _from_cards(cards: fits.Header, is_transposed: bool) -> WCS | None:
    try:
        wcs = quiet_wcs(cards)
    except ValueError:
        warn_of("The cube's sky coordinates are not valid, so the maps have none")
        return None
    return wcs.swapaxes(0, 1) if is_transposed else wcs


def _inherited(header: fits.Header) -> dict[str, Any]:
    return {key: header[key] for key in INHERITED if key in header}
