"""What `line_maps` returns."""

import os
from dataclasses import dataclass
from pathlib import Path

import astropy.units as u
from astropy.table import QTable
from astropy.wcs import WCS

from ..files.results.atomic import atomic
from ..files.results.maps import MappedLine, Reference, write_maps
from ..files.results.sky_plane import SkyPlane
from ..numerics.arrays import Bools

# The columns of the table that become images, in their order in a file.
IMAGES = (
    "flux",
    "flux_error",
    "velocity",
    "velocity_error",
    "dispersion",
    "dispersion_error",
    "detected",
)
FITS_ENDINGS = (".fits", ".fit")


@dataclass(frozen=True, eq=False, repr=False)
class LineMaps:
    """Images of the lines of a cube. `line_maps` makes them, and `plot_line_maps` draws them.

    Each kind of image is a dict by the line's name, as in ``maps.flux["Halpha"]``. An image has
    the cube's axes without the spectral one. Sorting ``lines`` does not change it.

    Attributes
    ----------
    flux, flux_error : dict of `~astropy.units.Quantity`
        Measured whether or not the line is detected, so that spaxels can be summed. They are NaN
        where the line was not observed.
    velocity, velocity_error : dict of `~astropy.units.Quantity`
        From the stated redshift. They are NaN where no line was seen.
    dispersion, dispersion_error : dict of `~astropy.units.Quantity`
        Likewise. The instrument's width is taken out only if ``resolution`` was given.
    detected : dict of `~numpy.ndarray`
        True where the line has at least 3 sigma.
    rest_wavelength : dict of `~astropy.units.Quantity`
        That of each line, in vacuum.
    lines : `~astropy.table.QTable`
        The table of `find_lines`, without the names that no spaxel observed.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from specutils import Spectrum
    >>> from specutils_akf import line_maps
    >>> axis = np.arange(6400.0, 6700.0)
    >>> flux = np.random.default_rng(0).normal(size=(2, 3, 300))
    >>> flux += 30 * np.exp(-0.5 * ((axis - 6564.6) / 2) ** 2)
    >>> maps = line_maps(Spectrum(flux * u.Jy, axis * u.AA), {"Halpha": 6564.6 * u.AA})
    >>> maps
    <LineMaps of 1 line in 2 x 3 spaxels>
    >>> bool(maps.detected["Halpha"].all())
    True
    """

    flux: dict[str, u.Quantity]
    flux_error: dict[str, u.Quantity]
    velocity: dict[str, u.Quantity]
    velocity_error: dict[str, u.Quantity]
    dispersion: dict[str, u.Quantity]
    dispersion_error: dict[str, u.Quantity]
    detected: dict[str, Bools]
    rest_wavelength: dict[str, u.Quantity]
    lines: QTable
    _sky: SkyPlane
    _reference: Reference

    @property
    def wcs(self) -> WCS | None:
        """That of the images, from the cube's two spatial axes; None if the cube has none."""
        return self._sky.wcs

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the images as one FITS file, which takes its name only once it is whole.

        Parameters
        ----------
        path : path
            Ending in ``.fits``. For the extensions and their headers, see :doc:`/maps`.
        overwrite : bool
            Replace an existing file.

        Raises
        ------
        FileExistsError
            If there is a file at ``path``, and not ``overwrite``.
        """
        path = Path(path).expanduser()
        if path.suffix.lower() not in FITS_ENDINGS:
            raise ValueError(f"{path} must end in .fits, since maps are written as FITS images.")
        if os.path.lexists(path) and not overwrite:
            raise FileExistsError(f"{path} exists; choose another name, or give overwrite=True.")
        lines = [
            MappedLine(name, rest.to_value(u.AA), {k: getattr(self, k)[name] for k in IMAGES})
            for name, rest in self.rest_wavelength.items()
        ]
        with atomic(path, overwrite=overwrite) as stream:
            write_maps(stream, lines, self._sky, self._reference)

    def __repr__(self) -> str:
        count, (height, width) = len(self.flux), self._reference.redshift.shape
        return f"<LineMaps of {count} line{'s' * (count != 1)} in {height} x {width} spaxels>"
