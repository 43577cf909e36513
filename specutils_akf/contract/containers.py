"""Apply a method to a specutils container, and build another of the same kind."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.nddata import NDUncertainty
from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..methods.base import Plan
from ..numerics.arrays import Floats
from ..version import __version__
from . import uncertainty as errors
from .kinds import spectral_index, wrong_type
from .masks import with_unusable
from .stack import Stack, Tally, check_length, run_stack


@dataclass
class Job:
    """One call: a method by name, a maker of its plan for an axis, and shared options."""

    method: str
    plan_for: Callable[[u.Quantity], Plan]
    propagate: bool
    workers: int = 1
    tally: Tally = field(default_factory=Tally)


class _Parts(NamedTuple):
    flux: u.Quantity
    uncertainty: NDUncertainty | None
    mask: np.ndarray | None


def apply(job: Job, container: Any) -> Any:
    """Denoise a Spectrum, SpectrumList or SpectrumCollection."""
    if isinstance(container, Spectrum):
        return _spectrum(job, container)
    if isinstance(container, SpectrumCollection):
        return _collection(job, container)
    if isinstance(container, SpectrumList):
        result = SpectrumList([apply(job, container[i]) for i in range(len(container))])
        if labels := getattr(container, "labels", None):
            result.set_id_map(
                labels if isinstance(labels, dict) else {k: i for i, k in enumerate(labels)}
            )
        return result
    raise wrong_type(container)


def _spectrum(job: Job, spectrum: Any) -> Any:
    index, axis = spectral_index(spectrum), spectrum.spectral_axis
    check_length(len(axis))
    plan = job.plan_for(axis)
    arrays = [None if a is None else _move(a, index, -1) for a in _arrays(spectrum)]
    stack = _run(job, plan, arrays, axis.value)
    parts = _rebuild(job, spectrum, stack, index)
    meta = deepcopy(spectrum.meta)
    meta["akf"] = _record(job, plan, stack.found, stack.changed.shape)
    # Spectrum1D's own constructor would warn that it is deprecated.
    result = object.__new__(type(spectrum))
    where = {"spectral_axis_index": index} if hasattr(spectrum, "spectral_axis_index") else {}
    Spectrum.__init__(
        result, spectral_axis=axis, wcs=spectrum.wcs, meta=meta, **parts._asdict(), **where
    )
    return result


def _collection(job: Job, collection: SpectrumCollection) -> SpectrumCollection:
    """Each member has its own axis, and so its own plan."""
    arrays, (*shape, pixels) = _arrays(collection), collection.flux.shape
    check_length(pixels)
    axes = collection.spectral_axis
    axes = np.broadcast_to(np.arange(pixels), (*shape, pixels)) * u.pix if axes is None else axes
    plans, stacks = [], []
    for index in np.ndindex(*shape):
        axis = u.Quantity(axes.value[index], axes.unit)
        plans.append(job.plan_for(axis))
        stacks.append(
            _run(job, plans[-1], [a if a is None else a[index] for a in arrays], axis.value)
        )

    def joined(rows: Sequence[Any]) -> Any:
        return np.reshape(rows, (*shape, *np.shape(rows[0])))

    sigmas = [np.zeros(pixels) if s.sigma is None else s.sigma for s in stacks]
    stack = Stack(
        joined([s.flux for s in stacks]),
        joined(sigmas) if any(s.sigma is not None for s in stacks) else None,
        joined([s.unusable for s in stacks]),
        joined([s.changed for s in stacks]),
        [s.found[0] for s in stacks],
    )
    meta = deepcopy(collection.meta)
    if isinstance(meta, list | tuple) and len(meta) == len(stacks):
        records = (_record(job, p, s.found, ()) for p, s in zip(plans, stacks, strict=True))
        meta = [{**(own or {}), "akf": record} for own, record in zip(meta, records, strict=True)]
    else:
        kept = meta if isinstance(meta, Mapping) else {} if meta is None else {"original": meta}
        meta = {**kept, "akf": _record(job, plans[0], stack.found, tuple(shape))}
    where = getattr(collection, "spectral_axis_index", None)
    return type(collection)(
        spectral_axis=collection.spectral_axis,
        wcs=collection.wcs,
        meta=meta,
        **_rebuild(job, collection, stack, -1)._asdict(),
        **({} if where is None else {"spectral_axis_index": where}),
    )


def _move(array: np.ndarray, source: int, destination: int) -> np.ndarray:
    """`numpy.moveaxis`, whose checks would be a tenth of the time of a small call."""
    return array if array.ndim == 1 else np.moveaxis(array, source, destination)


def _arrays(source: Any) -> list[Any]:
    """Flux, sigma and mask as plain arrays of one shape."""
    flux = source.flux
    mask = source.mask
    if mask is not None:
        try:
            mask = np.broadcast_to(mask, flux.shape)
        except ValueError:
            raise ValueError(
                f"The mask has shape {np.shape(mask)} and the flux {flux.shape}; make them match."
            ) from None
    return [flux.value, errors.to_sigma(source.uncertainty, flux.unit), mask]


def _run(job: Job, plan: Plan, arrays: list[Any], coordinates: Floats) -> Stack:
    flux, sigma, mask = arrays
    coordinates = np.asarray(coordinates, dtype=float)
    if not np.isfinite(coordinates).all():
        raise ValueError("The spectral axis has values that are not finite; drop those pixels.")
    return run_stack(
        plan, flux, sigma, mask, coordinates,
        tally=job.tally, want_error=job.propagate, workers=job.workers, sigma_type=np.float64,
    )  # fmt: skip


def _rebuild(job: Job, source: Any, stack: Stack, index: int) -> _Parts:
    def back(array: np.ndarray) -> np.ndarray:
        return _move(array, -1, index)

    unit, uncertainty = source.flux.unit, None
    if not job.propagate:
        uncertainty = errors.duplicate(source.uncertainty)
    elif stack.sigma is not None:
        changed = back(stack.changed[..., None])
        uncertainty = errors.from_sigma(
            back(stack.sigma), changed, source.uncertainty, unit, stack.flux.dtype
        )
    return _Parts(
        back(stack.flux) << unit, uncertainty, with_unusable(source.mask, back(stack.unusable))
    )


def _record(
    job: Job, plan: Plan, found: Sequence[Mapping[str, Any]], shape: tuple[int, ...]
) -> dict[str, Any]:
    """``meta["akf"]``. For a stack, each finding is an array with an item per spectrum."""
    settings = {**plan.settings, "uncertainty": "propagate" if job.propagate else "keep"}
    record: dict[str, Any] = {"method": job.method, "settings": settings, "version": __version__}
    for key, example in next((item for item in found if item), {}).items():
        missing = np.nan if isinstance(example, float) else type(example)()
        values = [item.get(key, missing) for item in found]
        record[key] = np.reshape(values, shape) if shape else values[0]
    return record
