"""Denoise plain arrays, in memory or in Dask."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..contract.stack import Tally, check_length, cores, result_type, run_stack
from ..methods.base import Plan
from ..methods.settings import whole
from .registry import METHODS, make_plan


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
    flux : array-like
        One spectrum or a stack. If any input is a Dask array, the results are lazy Dask
        arrays. The mask of a masked array is honoured.
    sigma : array-like, optional
        Standard deviations. Like ``mask``, it is broadcast against ``flux``.
    mask : array-like, optional
        Nonzero where a pixel must not be used. Such pixels come back holding an estimate,
        as do those whose flux is not finite or whose sigma is not finite and positive.
    axis : int
        The spectral axis.
    method : str
        One of `available_methods`.
    workers : int, optional
        Threads to share the spectra between; the result does not depend on it. The default
        is one per core for the AKF methods, and one for the others and for Dask chunks.
    **settings
        Those of the method.

    Returns
    -------
    flux, sigma : `numpy.ndarray`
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
    if any(hasattr(array, "unit") for array in (flux, sigma)):
        raise TypeError(
            "denoise_array takes plain numbers. Pass .value of flux and sigma in one unit, or "
            "pass a Spectrum to akf_denoise."
        )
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
    plan = make_plan(method, settings, shape[axis])
    check_length(shape[axis], plan.min_pixels)
    workers = None if workers is None else whole("workers", workers)
    if any(hasattr(array, "__dask_graph__") for array in (flux, sigma, mask)):
        return _lazy(plan, method, settings, axis, workers or 1, flux, sigma, mask)
    return _eager(
        plan, axis, workers or (cores() if METHODS[method].threaded else 1), flux, sigma, mask
    )


def _eager(
    plan: Plan, axis: int, workers: int, flux: Any, sigma: Any, mask: Any
) -> tuple[Any, Any]:
    for array in (flux, sigma):
        if np.ma.is_masked(array):
            mask = np.ma.getmaskarray(array) | (False if mask is None else np.asarray(mask) != 0)
    shape = np.shape(flux)
    flux, sigma, mask = (
        None if array is None else np.moveaxis(np.broadcast_to(np.asarray(array), shape), axis, -1)
        for array in (flux, sigma, mask)
    )
    tally = Tally()
    stack = run_stack(plan, flux, sigma, mask, None, tally=tally, workers=workers)
    tally.warn(stacklevel=3)
    errors = None if stack.sigma is None else np.moveaxis(stack.sigma, -1, axis)
    return np.moveaxis(stack.flux, -1, axis), errors


def _lazy(
    plan: Plan, method: str, settings: Mapping[str, Any], axis: int, workers: int, *arrays: Any
) -> tuple[Any, Any]:
    import dask.array as da

    flux = da.moveaxis(da.asanyarray(arrays[0]), axis, -1)
    if flux.numblocks[-1] > 1:  # a chunk must hold whole spectra
        flux = flux.rechunk((*["auto"] * (flux.ndim - 1), -1))
    sigma, mask = (
        None
        if array is None
        else da.moveaxis(
            da.broadcast_to(da.asanyarray(array), np.shape(arrays[0])), axis, -1
        ).rechunk(flux.chunks)
        for array in arrays[1:]
    )
    dtype = result_type(flux)
    both = da.map_blocks(
        _block,
        flux,
        sigma,
        mask,
        plan_of=plan if METHODS[method].function else (method, settings),
        workers=workers,
        new_axis=0,
        chunks=((2,), *flux.chunks),
        meta=np.empty((0,) * (flux.ndim + 1), dtype),
        dtype=dtype,
    )
    has_errors = sigma is not None or plan.measures_noise
    return da.moveaxis(both[0], -1, axis), da.moveaxis(both[1], -1, axis) if has_errors else None


def _block(flux: Any, sigma: Any, mask: Any, *, plan_of: Any, workers: int) -> np.ndarray:
    """One chunk. A built-in method travels to a worker by name, a registered one as its plan."""
    plan = (
        plan_of if isinstance(plan_of, Plan) else make_plan(plan_of[0], plan_of[1], flux.shape[-1])
    )
    clean, errors = _eager(plan, -1, workers, flux, sigma, mask)
    return np.stack([clean, np.zeros_like(clean) if errors is None else errors])
