"""The kinds of specutils container, in both major versions."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Table
from specutils import Spectrum, SpectrumCollection, SpectrumList

# In specutils 1.x the spectral axis is always the last, and Spectrum is Spectrum1D.
_ANY_AXIS = hasattr(Spectrum, "spectral_axis_index")


def spectral_index(spectrum: Any) -> int:
    """Which axis of the flux is spectral; in specutils 1.x, always the last."""
    index = getattr(spectrum, "spectral_axis_index", None)
    return int(spectrum.data.ndim - 1 if index is None else index)


def new_spectrum(flux: u.Quantity, axis: u.Quantity, index: int, **parts: Any) -> Spectrum:
    """Build a Spectrum in either specutils; 1.x needs the spectral axis moved to the end."""
    if _ANY_AXIS:
        return Spectrum(flux=flux, spectral_axis=axis, spectral_axis_index=index, **parts)
    if index != flux.ndim - 1:
        if (error := parts.get("uncertainty")) is not None:
            parts["uncertainty"] = type(error)(error.array.swapaxes(index, -1), unit=error.unit)
        if parts.get("mask") is not None:
            parts["mask"] = parts["mask"].swapaxes(index, -1)
        if parts.get("wcs") is not None:
            parts["wcs"] = parts["wcs"].swapaxes(flux.ndim - 1 - index, 0)
    return Spectrum(flux=flux.swapaxes(index, -1), spectral_axis=axis, **parts)


def members(container: Any) -> list[Any]:
    """The Spectrum objects in a container. Indexing, unlike iterating, loads a lazy list."""
    if isinstance(container, Spectrum):
        return [container]
    if isinstance(container, SpectrumCollection):
        return [container[i[0] if len(i) == 1 else i] for i in np.ndindex(container.shape)]
    if isinstance(container, SpectrumList):
        return [one for i in range(len(container)) for one in members(container[i])]
    raise wrong_type(container)


def spectrum_at(spectrum: Any, where: tuple[int, ...]) -> Spectrum:
    """One spectrum of a stack or cube, by its place along the other axes."""
    index, shape = spectral_index(spectrum), spectrum.flux.shape
    pick: Any = (*where[:index], slice(None), *where[index:])
    mask = None if spectrum.mask is None else np.broadcast_to(spectrum.mask, shape)[pick]
    error = None if spectrum.uncertainty is None else spectrum.uncertainty[pick]
    parts = {"mask": mask, "uncertainty": error, "meta": spectrum.meta}
    return new_spectrum(spectrum.flux[pick], spectrum.spectral_axis, 0, **parts)


def is_cube(spectrum: Any) -> bool:
    """Whether a spectrum has two axes longer than one beside the spectral one."""
    return sum(n > 1 for n in spectrum.flux.shape) > 2


def count_spectra(container: Any) -> int:
    """How many one-dimensional spectra a container holds."""
    return sum(one.data.size // max(len(one.spectral_axis), 1) for one in members(container))


def wrong_type(thing: Any) -> TypeError:
    """The error for something that is no container, with advice that fits it."""
    return TypeError(
        "Expected a specutils Spectrum, SpectrumList or SpectrumCollection; got "
        f"{type(thing).__name__}. {_advice(thing)}"
    )


def _advice(thing: Any) -> str:
    listed = isinstance(thing, list | tuple) and len(thing) > 0
    first = thing[0] if listed else thing
    if isinstance(first, Spectrum):
        return "Wrap the spectra in a specutils.SpectrumList."
    if (
        isinstance(thing, fits.HDUList)
        or isinstance(first, fits.HDUList | Table | str)
        or hasattr(first, "__fspath__")
    ):
        return "Open it with specutils_akf.read(...) first."
    return "For plain arrays use specutils_akf.denoise_array, and for files specutils_akf.read."
