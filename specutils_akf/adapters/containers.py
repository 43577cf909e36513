"""Apply a method to a specutils container, and build another of the same kind."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.nddata import NDUncertainty
from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..methods.base import Plan
from ..numerics.arrays import Floats
from ..version import __version__
from . import uncertainty as errors
from .joint import run_jointly
from .kinds import spectral_index, wrong_type
from .masks import with_unusable
from .stack import Rows, Stack, check_length, run_stack
from .templates import Matching, Templates
from .warning_counts import WarningCounts
from .work import pool_for


@dataclass
class Job:
    """One call: a method by name, a maker of its plan for an axis, and shared options.

    Unless it is ``recorded`` in their metadata, what it builds does not count as denoised.
    """

    method: str
    plan_for: Callable[[u.Quantity], Plan]
    propagate: bool
    workers: int = 1
    notices: WarningCounts = field(default_factory=WarningCounts)
    joint: bool = False
    templates: Templates | None = None
    redshift: Any = None
    recorded: bool = True


class _Parts(NamedTuple):
    flux: u.Quantity
    uncertainty: NDUncertainty | None
    mask: np.ndarray | None


class Task(NamedTuple):
    """Spectra on one axis, with that axis and their metadata."""

    plan: Plan
    rows: Rows
    axis: u.Quantity
    meta: Mapping[str, Any]


def apply(job: Job, container: Any) -> Any:
    """Denoise a Spectrum, SpectrumList or SpectrumCollection."""
    tasks = list(tasks_of(job, container))
    matchings = _matchings(job, tasks)
    work = [(task.plan, task.rows.flux.shape) for task in tasks]
    with pool_for(job.workers, work, job.templates) as pool:
        how: dict[str, Any] = {"notices": job.notices, "want_error": job.propagate, "pool": pool}
        if job.joint:
            stacks = run_jointly([t.plan for t in tasks], _on_common_scales(tasks), **how)
        else:
            stacks = [
                run_stack(task.plan, task.rows, then=then, **how)
                for task, then in zip(tasks, matchings, strict=True)
            ]
    return built(job, container, zip((task.plan for task in tasks), stacks, strict=True))


def _matchings(job: Job, tasks: list[Task]) -> Sequence[Matching | None]:
    if job.templates is None:
        return [None] * len(tasks)
    matchings = [Matching.of(job.templates, task.axis, task.meta, job.redshift) for task in tasks]
    if tasks and not any(matching.in_reach for matching in matchings):
        low, high = np.expm1(matchings[0].limits)
        raise ValueError(
            f"No template covers any of the spectrum at redshifts from {low:.4g} to {high:.4g}. "
            "Check the units of their axes, and that they are at rest."
        )
    return matchings


def tasks_of(job: Job, container: Any) -> Iterator[Task]:
    """Each member of a collection has its own axis, and so its own plan."""
    if isinstance(container, SpectrumList):
        for i in range(len(container)):
            yield from tasks_of(job, container[i])
    elif isinstance(container, SpectrumCollection):
        shape, axes = container.flux.shape, container.spectral_axis
        axes = np.broadcast_to(np.arange(shape[-1]), shape) * u.pix if axes is None else axes
        for number, index in enumerate(np.ndindex(shape[:-1])):
            axis = u.Quantity(axes.value[index], axes.unit)
            meta = container.meta
            meta = meta[number] if isinstance(meta, list | tuple) and number < len(meta) else meta
            yield _task(job, container, axis, itemgetter(index), meta)
    elif isinstance(container, Spectrum):
        last = partial(_move, source=spectral_index(container), destination=-1)
        yield _task(job, container, container.spectral_axis, last, container.meta)
    else:
        raise wrong_type(container)


def _task(job: Job, source: Any, axis: u.Quantity, pick: Callable[[Any], Any], meta: Any) -> Task:
    """``pick`` takes the wanted spectra from any of the source's arrays, spectral axis last."""
    flux, mask, coordinates = source.flux, source.mask, np.asarray(axis.value, dtype=float)
    check_length(coordinates.size)
    plan = job.plan_for(axis)
    if not np.isfinite(coordinates).all():
        raise ValueError("The spectral axis has values that are not finite; drop those pixels.")
    if mask is not None:
        try:
            mask = pick(np.broadcast_to(mask, flux.shape))
        except ValueError:
            raise ValueError(
                f"The mask has shape {np.shape(mask)} and the flux {flux.shape}; make them match."
            ) from None
    if (stated := errors.stored(source.uncertainty, flux.unit)) is not None:
        stated = stated._replace(values=pick(stated.values))
    rows = Rows(pick(flux.value), stated, mask, coordinates, str(axis.unit))
    return Task(plan, rows, axis, meta if isinstance(meta, Mapping) else {})


def _on_common_scales(tasks: Sequence[Task]) -> list[tuple[Rows, Floats | None]]:
    """Each task's rows, with its axis in the unit of the first; None if it does not convert."""
    common = []
    for task in tasks:
        axis, unit = u.Quantity(task.rows.coordinates, task.axis.unit), tasks[0].axis.unit
        fits = axis.unit.is_equivalent(unit, u.spectral())
        common.append((task.rows, axis.to_value(unit, u.spectral()) if fits else None))
    return common


def built(job: Job, container: Any, results: Iterator[tuple[Plan, Stack]]) -> Any:
    """A container like this one, from the results of its tasks in their order."""
    if isinstance(container, Spectrum):
        return _spectrum(job, container, *next(results))
    if isinstance(container, SpectrumCollection):
        own = islice(results, math.prod(container.flux.shape[:-1]))
        return _collection(job, container, *zip(*own, strict=True))
    result = SpectrumList([built(job, container[i], results) for i in range(len(container))])
    if labels := getattr(container, "labels", None):
        result.set_id_map(
            labels if isinstance(labels, dict) else {k: i for i, k in enumerate(labels)}
        )
    return result


def _spectrum(job: Job, spectrum: Any, plan: Plan, stack: Stack) -> Any:
    index, axis = spectral_index(spectrum), spectrum.spectral_axis
    parts = _rebuild(job, spectrum, stack, index)
    meta = (deepcopy if job.recorded else copy)(spectrum.meta)
    if job.recorded:
        meta["akf"] = _record(job, plan, stack.diagnostics, stack.changed.shape)
    # Spectrum1D's own constructor would warn that it is deprecated.
    result = object.__new__(type(spectrum))
    where = {"spectral_axis_index": index} if hasattr(spectrum, "spectral_axis_index") else {}
    Spectrum.__init__(
        result, spectral_axis=axis, wcs=spectrum.wcs, meta=meta, **parts._asdict(), **where
    )
    return result


def _collection(
    job: Job, collection: SpectrumCollection, plans: Sequence[Plan], stacks: Sequence[Stack]
) -> SpectrumCollection:
    *shape, pixels = collection.flux.shape

    def joined(rows: Sequence[Any]) -> Any:
        return np.reshape(rows, (*shape, *np.shape(rows[0])))

    sigmas = [np.zeros(pixels, s.flux.dtype) if s.sigma is None else s.sigma for s in stacks]
    stack = Stack(
        joined([s.flux for s in stacks]),
        joined(sigmas) if any(s.sigma is not None for s in stacks) else None,
        joined([s.unusable for s in stacks]),
        joined([s.changed for s in stacks]),
        [s.diagnostics[0] for s in stacks],
    )
    meta = (deepcopy if job.recorded else copy)(collection.meta)
    if job.recorded and isinstance(meta, list | tuple) and len(meta) == len(stacks):
        records = (_record(job, p, s.diagnostics, ()) for p, s in zip(plans, stacks, strict=True))
        meta = [{**(own or {}), "akf": record} for own, record in zip(meta, records, strict=True)]
    elif job.recorded:
        kept = meta if isinstance(meta, Mapping) else {} if meta is None else {"original": meta}
        meta = {**kept, "akf": _record(job, plans[0], stack.diagnostics, tuple(shape))}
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


def _rebuild(job: Job, source: Any, stack: Stack, index: int) -> _Parts:
    def back(array: np.ndarray) -> np.ndarray:
        return _move(array, -1, index)

    unit, uncertainty = source.flux.unit, None
    if not job.propagate:
        uncertainty = errors.duplicate(source.uncertainty)
    elif stack.sigma is not None:
        changed = back(stack.changed[..., None])
        uncertainty = errors.from_sigma(back(stack.sigma), changed, source.uncertainty, unit)
    return _Parts(
        back(stack.flux) << unit, uncertainty, with_unusable(source.mask, back(stack.unusable))
    )


def _record(
    job: Job, plan: Plan, diagnostics: Sequence[Mapping[str, Any]], shape: tuple[int, ...]
) -> dict[str, Any]:
    """``meta["akf"]``. For a stack, each finding is an array with an item per spectrum."""
    settings = {**plan.settings, "uncertainty": "propagate" if job.propagate else "keep"}
    if job.joint:
        settings["joint"] = True
    if job.templates is not None:
        settings["templates"] = len(job.templates.templates)
    if job.redshift is not None:
        settings["redshift"] = np.array(job.redshift, float).tolist()
    record: dict[str, Any] = {"method": job.method, "settings": settings, "version": __version__}
    for key, example in next((item for item in diagnostics if item), {}).items():
        missing = np.nan if isinstance(example, float) else type(example)()
        values = [item.get(key, missing) for item in diagnostics]
        record[key] = np.reshape(values, shape) if shape else values[0]
    return record
