"""spectral-cube's cubes to specutils' spectra and back. Nothing here imports that package."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.nddata import StdDevUncertainty
from specutils import Spectrum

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


def as_spectrum(cube: Any) -> Spectrum:
    """The cube in memory, without errors, which spectral-cube does not hold."""
    flux = np.moveaxis(np.asarray(filled(cube)), 0, -1) << cube.unit
    meta = {key: cube.meta[key] for key in ("akf", "medium") if key in cube.meta}
    if cube.wcs.wcs.ctype[cube.wcs.wcs.spec].startswith(("AWAV", "WAVE")):
        is_air = cube.wcs.wcs.ctype[cube.wcs.wcs.spec].startswith("AWAV")
        meta.setdefault("medium", "air" if is_air else "vacuum")
    return new_spectrum(flux, u.Quantity(cube.spectral_axis), 2, meta=meta)


def like_cube(cube: Any, values: Any, sigma: Any, meta: dict[str, Any]) -> Any:
    """``cube`` with other values, and a cube of their errors as ``meta["uncertainty"]``."""

    def rebuilt(data: Any, more: dict[str, Any]) -> Any:
        if is_lazy(cube) and not hasattr(data, "dask"):
            import dask.array

            data = dask.array.from_array(data, cube._data.chunks)
        return cube._new_cube_with(data=data, meta={**cube.meta, **more})

    return rebuilt(values, meta if sigma is None else {**meta, "uncertainty": rebuilt(sigma, {})})


def from_spectrum(cube: Any, spectrum: Spectrum) -> Any:
    """Undo `as_spectrum`, for a spectrum that was made from ``cube``."""
    error, index = spectrum.uncertainty, spectral_index(spectrum)
    sigma = None if error is None else error.represent_as(StdDevUncertainty).array
    values, sigma = (x if x is None else np.moveaxis(x, index, 0) for x in (spectrum.data, sigma))
    meta = {key: spectrum.meta[key] for key in ("akf",) if key in spectrum.meta}
    result = like_cube(cube, values, sigma, meta)
    if spectrum.mask is None:
        return result
    return result.with_mask(np.moveaxis(spectrum.mask, index, 0) == 0)
