"""From a cube to images of its lines."""

import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning
from specutils import Spectrum

from ..adapters import cubes
from ..adapters.named_lines import convention_of, redshifts_of
from ..files.results.maps import Reference
from ..files.results.sky_plane import sky_plane
from .given_lines import LinesLike, as_line_list
from .line_fits import FALSE_ALARMS, LineOptions, fit_lines
from .line_warnings import of_far_shifts
from .maps import IMAGES, LineMaps


def line_maps(
    cube: Any,
    at: LinesLike,
    *,
    redshift: Any = None,
    tolerance: u.Quantity | float | None = None,
    resolution: Any = None,
    profile: str = "auto",
    continuum: Any = None,
    false_alarms: float = FALSE_ALARMS,
    spikes: str = "auto",
    trust_errors: bool = False,
    noise: str = "auto",
    progress: bool = False,
    workers: int | None = None,
) -> LineMaps:
    """Measure named lines in each spaxel of a cube, as images of flux, velocity and dispersion.

    Each spaxel is fitted by itself, as by `find_lines`.

    Parameters
    ----------
    cube : `~specutils.Spectrum` with three axes, or ``SpectralCube``
        The data as observed. One that is memory-mapped or backed by Dask is read a part at a time.
    at : str, dict, table or path
        The lines, such as ``"nebular"``; see `find_lines`. Those that no spaxel observed are left
        out.
    redshift : float, velocity or image, optional
        One value, or one for each spaxel. The velocities are measured from it.
    tolerance, resolution, profile, continuum, false_alarms
        As for `find_lines`. The ``tolerance``, by default 500 km/s, must cover the rotation.
    spikes, trust_errors, noise, progress, workers
        As for `akf_denoise`.

    Returns
    -------
    `LineMaps`
        The images with their errors, the sky's WCS and the table. Its ``write`` saves a FITS file.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from specutils import Spectrum
    >>> from specutils_akf import line_maps
    >>> axis = np.arange(6500.0, 6800.0)
    >>> flux = np.random.default_rng(0).normal(size=(2, 3, 300))
    >>> flux += 30 * np.exp(-0.5 * ((axis - 1.02 * 6564.6) / 2) ** 2)
    >>> maps = line_maps(Spectrum(flux * u.Jy, axis * u.AA), "nebular", redshift=0.02)
    >>> list(maps.flux)
    ['[N II] 6548', 'Halpha', '[N II] 6583']
    >>> maps.velocity["Halpha"].shape, maps.velocity["Halpha"].unit
    ((2, 3), Unit("km / s"))
    """
    _check_is_cube(cube)
    named, sky = as_line_list(at), sky_plane(cube)
    options = LineOptions(
        false_alarms=false_alarms,
        at=named,
        redshift=redshift,
        tolerance=tolerance,
        resolution=resolution,
        profile=profile,
        continuum=continuum,
        spikes=spikes,
        trust_errors=trust_errors,
        noise=noise,
        progress=progress,
        workers=workers,
    )
    fits = fit_lines(cube, options)
    (source,), observed = fits.runner.sources, fits.columns.observed_names()
    if not observed.size:
        raise ValueError(
            f"None of the named lines falls on usable data, from {source.axis.min():.6g} to "
            f"{source.axis.max():.6g}. Check at= (--at) and redshift= (--redshift)."
        )
    far_shifts, fits.far_shifts = fits.far_shifts, []  # in a rotating disc some are expected
    table = fits.table(observed)
    if _is_off_centre(far_shifts, table["velocity"].reshape(-1, observed.size)):
        warnings.warn(of_far_shifts(far_shifts), AstropyUserWarning, stacklevel=2)
    rest = {named.names[k]: named.wavelengths[k] * u.AA for k in observed}
    reference = Reference(
        redshift=redshifts_of(redshift, source),
        medium=table.meta.get("medium"),
        frame=table.meta.get("frame"),
        convention=convention_of(source),
        has_resolution=resolution is not None,
    )
    images = {kind: _images(table, kind, list(rest), source.rows.shape) for kind in IMAGES}
    return LineMaps(**images, rest_wavelength=rest, lines=table, _sky=sky, _reference=reference)


def _check_is_cube(cube: Any) -> None:
    if cubes.is_spectral_cube(cube):
        return
    needed = "Maps need a cube: a Spectrum with two spatial axes, or a SpectralCube"
    if not isinstance(cube, Spectrum):
        raise TypeError(
            f"{needed}; got {type(cube).__name__}. Open a file with specutils_akf.read, and pick "
            "one member of a list."
        )
    if cube.flux.ndim != 3:
        raise ValueError(
            f"{needed}; got the shape {cube.flux.shape}. For other spectra, find_lines (or the "
            "command without --maps) gives a table."
        )


def _is_off_centre(far_shifts: list[float], velocities: u.Quantity) -> bool:
    """Whether most spaxels with lines have them far to one side, as from a wrong redshift."""
    with_lines = np.isfinite(velocities).any(axis=1).sum()
    signs = np.sign(far_shifts)
    return bool(abs(signs.sum()) > with_lines / 2)


def _images(table: QTable, column: str, names: list[str], shape: tuple[int, ...]) -> dict[str, Any]:
    """The table has a row for each of the ``names``, for one spaxel after another."""
    values = table[column] if table[column].unit is not None else np.asarray(table[column])
    return {name: values[k :: len(names)].reshape(shape).copy() for k, name in enumerate(names)}
