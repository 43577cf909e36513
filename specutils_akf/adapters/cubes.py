"""spectral-cube's cubes to specutils' spectra and back. Nothing here imports that package."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.nddata import StdDevUncertainty
from specutils import SpectralAxis, Spectrum

from .kinds import new_spectrum, spectral_index


def is_spectral_cube(thing: Any) -> bool:
    """Whether this is a cube of spectral-cube's, of any of its classes."""
    return any(kind.__name__ == "BaseSpectralCube" for kind in type(thing).__mro__)


def is_lazy(cube: Any) -> bool:
    """Whether a cube is backed by Dask."""
    return hasattr(cube._data, "dask")


def filled(cube: Any) -> Any:
    """A cube's values with NaN where it is masked; a Dask array if it is backed by one."""
    return cube._get_filled_data(fill=np.nan)


def as_quantity(thing: Any) -> u.Quantity:
    """A cube, map or spectrum of spectral-cube's, with NaN where it is masked."""
    if is_spectral_cube(thing):
        return np.asarray(filled(thing)) << thing.unit
    included = thing.mask.include() if hasattr(thing.mask, "include") else True
    return np.where(included, thing.value, np.nan) << thing.unit


def axis_of(cube: Any) -> SpectralAxis:
    """A cube's spectral axis, with its rest value if it has one."""
    wcs = cube.wcs.wcs
    rest = wcs.restfrq * u.Hz if wcs.restfrq else wcs.restwav * u.m if wcs.restwav else None
    return SpectralAxis(u.Quantity(cube.spectral_axis), doppler_rest=rest)


def as_spectrum(cube: Any) -> Spectrum:
    """The cube in memory, without errors, which spectral-cube does not hold."""
    return _with_flux(cube, np.moveaxis(as_quantity(cube), 0, -1))


def without_data(cube: Any) -> Spectrum:
    """One spaxel of zeros, with the cube's axis, unit and metadata."""
    return _with_flux(cube, np.zeros((1, 1, cube.shape[0])) << cube.unit)


def _with_flux(cube: Any, flux: u.Quantity) -> Spectrum:
    meta = {key: cube.meta[key] for key in ("akf", "medium", "frame") if key in cube.meta}
    if cube.wcs.wcs.ctype[cube.wcs.wcs.spec].startswith(("AWAV", "WAVE")):
        is_air = cube.wcs.wcs.ctype[cube.wcs.wcs.spec].startswith("AWAV")
        meta.setdefault("medium", "air" if is_air else "vacuum")
    if cube.wcs.wcs.specsys:
        meta.setdefault("frame", cube.wcs.wcs.specsys)
    return new_spectrum(flux, axis_of(cube), 2, meta=meta)


class _MetaWithErrors(dict[str, Any]):
    """Metadata that answer to "uncertainty" without listing it.

    spectral-cube writes what is listed into FITS headers, and copies it to slices and multiples of
    a cube, whose errors it is not.
    """

    def __init__(self, plain: Any = (), errors: Any = None) -> None:
        super().__init__(plain)
        self.errors = errors

    def __missing__(self, key: str) -> Any:
        if key != "uncertainty":
            raise KeyError(key)
        return self.errors

    def __contains__(self, key: object) -> bool:
        return key == "uncertainty" or super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def like_cube(cube: Any, values: Any, sigma: Any, meta: dict[str, Any]) -> Any:
    """``cube`` with other values, and a cube of their errors as ``meta["uncertainty"]``."""

    def rebuilt(data: Any, own: dict[str, Any]) -> Any:
        if is_lazy(cube) and not hasattr(data, "dask"):
            import dask.array

            data = dask.array.from_array(data, cube._data.chunks)
        return cube._new_cube_with(data=data, meta=own)

    plain = {**cube.meta, **meta}
    if sigma is None:
        return rebuilt(values, plain)
    return rebuilt(values, _MetaWithErrors(plain, rebuilt(sigma, dict(cube.meta))))


def from_spectrum(cube: Any, spectrum: Spectrum) -> Any:
    """Undo `as_spectrum`, for a spectrum that was made from ``cube``."""
    error, index = spectrum.uncertainty, spectral_index(spectrum)
    sigma = None if error is None else error.represent_as(StdDevUncertainty).array
    values, sigma = (x if x is None else np.moveaxis(x, index, 0) for x in (spectrum.data, sigma))
    meta = {key: spectrum.meta[key] for key in ("akf",) if key in spectrum.meta}
    if spectrum.mask is not None:
        cube = cube.with_mask(np.moveaxis(spectrum.mask, index, 0) == 0)
    return like_cube(cube, values, sigma, meta)
