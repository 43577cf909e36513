"""Denoise plain arrays, in memory or in Dask."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ..adapters import cubes
from ..adapters.joint import run_jointly
from ..adapters.rows import Rows, check_length, result_type
from ..adapters.runner import Runner, Source, each_alone
from ..adapters.uncertainty import Errors
from ..adapters.warning_counts import WarningCounts
from ..grid.run import Plan
from ..methods.default.method import Denoiser
from ..methods.settings import whole
from ..parallel import cores
from .progress import progress_bar
from .registry import METHODS, Call, call_options, make_plan

# With ``joint``, a Dask array is shared within blocks of about so many spectra.
SHARED_BLOCK = 4096


def denoise_array(
    flux: ArrayLike,
    sigma: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    *,
    axis: int = -1,
    method: str = "auto",
    workers: int | None = None,
    **settings: Any,
) -> tuple[Any, Any]:
    """Denoise evenly sampled spectra held in a plain array.

    Parameters
    ----------
    flux : array-like or `~astropy.units.Quantity`
        One spectrum or a stack. If any input is a Dask array, the results are lazy Dask
        arrays. The mask of a masked array is honoured. A ``SpectralCube`` gives two cubes.
    sigma : array-like, optional
        Standard deviations, in the unit of ``flux`` unless it has its own. Like ``mask``, it
        is broadcast against ``flux``.
    mask : array-like, optional
        Nonzero where a pixel must not be used. Such pixels come back holding an estimate,
        as do those whose flux is not finite or whose sigma is not finite and positive.
    axis : int
        The spectral axis.
    method : str
        One of `available_methods`.
    workers : int, optional
        Threads to share the spectra between, or for ``"auto"`` on a large stack processes. The
        result does not depend on it. The default is one per core for the AKF methods, and one
        for the others and for Dask chunks.
    **settings
        Those of the method, and ``joint`` and ``progress`` as for `akf_denoise`.

    Returns
    -------
    flux, sigma : `numpy.ndarray`, or `~astropy.units.Quantity` if ``flux`` is one
        float32 for float32 flux, else float64. ``sigma`` is None if none was given and the
        method does not measure the noise itself.

    Examples
    --------
    >>> import numpy as np
    >>> from specutils_akf import denoise_array
    >>> noisy = np.random.default_rng(1).normal(1, 0.1, (4, 2000))
    >>> flux, sigma = denoise_array(noisy, 0.1)
    >>> flux.shape, bool(flux.std() < 0.02)
    ((4, 2000), True)
    """
    call = call_options(method, settings)._replace(workers=workers)
    if call.templates is not None:
        raise ValueError("templates= needs wavelengths; pass a Spectrum to akf_denoise.")
    joint, progress, workers, *_ = call.checked(method)
    if cubes.is_spectral_cube(flux):
        options = {"joint": joint, "progress": progress, "workers": workers}
        return _two_cubes(flux, sigma, mask, method, settings, options)
    flux, sigma, unit = _without_units(flux, sigma)
    shape = np.shape(flux)
    if not -len(shape) <= whole("axis", axis, -64) < len(shape):
        raise ValueError(f"axis={axis} does not exist in flux of shape {shape}.")
    for name, array in (("sigma", sigma), ("mask", mask)):
        own = () if array is None else np.shape(array)
        if len(own) > len(shape) or any(
            a not in (1, b) for a, b in zip(own[::-1], shape[::-1], strict=False)
        ):
            raise ValueError(f"{name} has shape {own} and flux {shape}; make them match.")
    check_length(shape[axis])
    plan = make_plan(method, settings, shape[axis], unit=unit)
    check_length(shape[axis], plan.min_pixels)
    if any(map(_is_lazy, (flux, sigma, mask))):
        if unit is not None:
            raise TypeError("A Dask array cannot carry a unit; pass .value of flux and sigma.")
        return _lazy(plan, method, settings, axis, workers or 1, joint, flux, sigma, mask)
    workers = workers or (cores() if METHODS[method].threaded else 1)
    with progress_bar(progress, lambda: np.size(flux) // shape[axis]) as advance:
        notices = WarningCounts(advance)
        clean, errors = _eager(plan, axis, workers, joint, notices, flux, sigma, mask)
    notices.warn(stacklevel=2)
    if unit is None:
        return clean, errors
    return clean << unit, None if errors is None else errors << unit


def _two_cubes(
    cube: Any, sigma: Any, mask: Any, method: str, settings: dict[str, Any], options: dict[str, Any]
) -> tuple[Any, Any]:
    """A cube's result and its errors, as cubes that hold no reference to each other."""
    plan = make_plan(method, settings, cube.shape[0], cubes.axis_of(cube), cube.unit)
    if isinstance(plan, Denoiser):
        settings = {**settings, "spikes": plan.settings["spikes"]}
    if hasattr(sigma, "unit"):
        values = cubes.filled(sigma) if cubes.is_spectral_cube(sigma) else sigma.value
        sigma = values * sigma.unit.to(cube.unit)
    given = settings | {key: value for key, value in options.items() if value}
    both = denoise_array(cubes.filled(cube), sigma, mask, axis=0, method=method, **given)
    meta = {"akf": Call(options["joint"]).record(method, "propagate").of(plan, {})}
    clean, error = (x if x is None else cubes.like_cube(cube, x, None, meta) for x in both)
    return clean, error


def _is_lazy(array: Any) -> bool:
    """Xarray's arrays have Dask's method even when they hold no Dask array."""
    return hasattr(array, "__dask_graph__") and array.__dask_graph__() is not None


def _without_units(flux: Any, sigma: Any) -> tuple[Any, Any, u.UnitBase | None]:
    """Flux and sigma as numbers in the unit of flux, with any masks of their own."""
    if hasattr(flux, "spectral_axis"):
        raise TypeError("denoise_array takes arrays. Pass a Spectrum to akf_denoise.")

    def bare(array: Any) -> Any:
        values = np.asarray(getattr(array, "unmasked", array))
        return np.ma.array(values, mask=array.mask) if hasattr(array, "mask") else values

    unit, own = (getattr(array, "unit", None) for array in (flux, sigma))
    if own is not None and (unit is None or not own.is_equivalent(unit)):
        raise TypeError(
            f"sigma is in '{own}', and flux " + ("has no unit" if unit is None else f"in '{unit}'")
            + ". Pass a standard deviation in a unit of the flux, or .value of both."
        )  # fmt: skip
    if own is not None:
        sigma = bare(sigma) if own == unit else bare(sigma) * own.to(unit)
    return flux if unit is None else bare(flux), sigma, unit


def _eager(
    plan: Plan,
    axis: int,
    workers: int,
    joint: bool,
    notices: WarningCounts,
    flux: Any,
    sigma: Any,
    mask: Any,
) -> tuple[Any, Any]:
    for array in (flux, sigma):
        if np.ma.is_masked(array):
            mask = np.ma.getmaskarray(array) | (False if mask is None else np.asarray(mask) != 0)
    shape = np.shape(flux)
    flux, sigma, mask = (
        None if array is None else np.moveaxis(np.broadcast_to(np.asarray(array), shape), axis, -1)
        for array in (flux, sigma, mask)
    )
    rows = Rows(flux, None if sigma is None else Errors(sigma), mask)
    with Runner([Source(plan, rows)], workers, notices) as runner:
        (run_jointly if joint else each_alone)(runner)
    (output,) = runner.outputs()
    errors = None if output.error is None else np.moveaxis(output.error, -1, axis)
    return np.moveaxis(output.flux, -1, axis), errors


def _lazy(
    plan: Plan,
    method: str,
    settings: Mapping[str, Any],
    axis: int,
    workers: int,
    joint: bool,
    *arrays: Any,
) -> tuple[Any, Any]:
    import dask.array as da

    flux = da.moveaxis(da.asanyarray(arrays[0]), axis, -1)
    if joint:  # even blocks, whatever the chunks were, so that none has few spectra to share
        side = SHARED_BLOCK ** (1 / max(flux.ndim - 1, 1))
        parts = (
            np.linspace(0, n, max(round(n / side), 1) + 1).astype(int) for n in flux.shape[:-1]
        )
        flux = flux.rechunk((*(tuple(np.diff(edges).tolist()) for edges in parts), -1))
    elif flux.numblocks[-1] > 1:  # a chunk must hold whole spectra
        flux = flux.rechunk((*["auto"] * (flux.ndim - 1), -1))
    # Broadcasting drops the mask of a masked array, so it goes into the values.
    stated = None if arrays[1] is None else da.ma.filled(da.asanyarray(arrays[1]) * 1.0, np.nan)
    sigma, mask = (
        None
        if array is None
        else da.moveaxis(
            da.broadcast_to(da.asanyarray(array), np.shape(arrays[0])), axis, -1
        ).rechunk(flux.chunks)
        for array in (stated, arrays[2])
    )
    dtype = result_type(flux)
    both = da.map_blocks(
        _block,
        flux,
        sigma,
        mask,
        plan_of=plan if METHODS[method].function else (method, settings),
        workers=workers,
        joint=joint,
        new_axis=0,
        chunks=((2,), *flux.chunks),
        meta=np.empty((0,) * (flux.ndim + 1), dtype),
        dtype=dtype,
    )
    has_errors = sigma is not None or isinstance(plan, Denoiser)
    return da.moveaxis(both[0], -1, axis), da.moveaxis(both[1], -1, axis) if has_errors else None


def _block(
    flux: Any, sigma: Any, mask: Any, *, plan_of: Any, workers: int, joint: bool
) -> np.ndarray:
    """One chunk. A built-in method travels to a worker by name, a registered one as its plan."""
    plan = (
        plan_of if isinstance(plan_of, Plan) else make_plan(plan_of[0], plan_of[1], flux.shape[-1])
    )
    notices = WarningCounts()
    clean, errors = _eager(plan, -1, workers, joint, notices, flux, sigma, mask)
    notices.warn(stacklevel=1)
    return np.stack([clean, np.zeros_like(clean) if errors is None else errors])
