"""From a specutils container to arrays of spectra, and from their results to one like it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.nddata import NDUncertainty
from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..grid.run import Plan
from ..methods.block import put_findings
from ..version import __version__
from . import uncertainty as errors
from .kinds import spectral_index, wrong_type
from .masks import with_unusable
from .rows import Output, Rows, check_length
from .runner import Source
from .wavelengths import own_redshift

# Makes the plan for spectra with a spectral axis and a unit of flux.
Planner = Callable[[u.Quantity, u.UnitBase], Plan]


class Record(NamedTuple):
    """How a result was made: the method's name, and the options of the whole call.

    Without a ``method``, what is built does not count as denoised.
    """

    method: str | None
    options: Mapping[str, Any]

    @property
    def propagates(self) -> bool:
        """Whether the result gets its own errors, and not the input's."""
        return bool(self.options["uncertainty"] == "propagate")

    def of(self, plan: Plan, findings: Mapping[str, np.ndarray], shape: Any = ()) -> dict[str, Any]:
        """``meta["akf"]``. For a stack, each finding is an array with an item per spectrum."""
        found = {k: x.reshape(shape) if shape else x.item() for k, x in findings.items()}
        settings = {**plan.settings, **self.options}
        return {"method": self.method, "settings": settings, "version": __version__, **found}


class _Parts(NamedTuple):
    flux: u.Quantity
    uncertainty: NDUncertainty | None
    mask: np.ndarray | None


def sources_of(planner: Planner, container: Any) -> Iterator[Source]:
    """Each member of a collection has its own axis, and so its own plan."""
    if isinstance(container, SpectrumList):
        for i in range(len(container)):
            yield from sources_of(planner, container[i])
    elif isinstance(container, SpectrumCollection):
        shape, axes = container.flux.shape, container.spectral_axis
        axes = np.broadcast_to(np.arange(shape[-1]), shape) * u.pix if axes is None else axes
        for number, index in enumerate(np.ndindex(shape[:-1])):
            axis = u.Quantity(axes.value[index], axes.unit)
            meta = container.meta
            meta = meta[number] if isinstance(meta, list | tuple) and number < len(meta) else meta
            source = _source(planner, container, axis, itemgetter(index), meta)
            yield source._replace(redshift=own_redshift(axes))
    elif isinstance(container, Spectrum):
        last = partial(_move, source=spectral_index(container), destination=-1)
        yield _source(planner, container, container.spectral_axis, last, container.meta)
    else:
        raise wrong_type(container)


def _source(
    planner: Planner, source: Any, axis: u.Quantity, pick: Callable[[Any], Any], meta: Any
) -> Source:
    """``pick`` takes the wanted spectra from any of the source's arrays, spectral axis last."""
    flux, mask, coordinates = source.flux, source.mask, np.asarray(axis.value, dtype=float)
    check_length(coordinates.size)
    plan = planner(axis, flux.unit)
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
    return Source(
        plan, rows, axis, meta if isinstance(meta, Mapping) else {}, own_redshift(axis), flux.unit
    )


def built(record: Record, container: Any, results: Iterator[tuple[Plan, Output]]) -> Any:
    """A container like this one, from the results of its sources in their order."""
    if isinstance(container, Spectrum):
        return _spectrum(record, container, *next(results))
    if isinstance(container, SpectrumCollection):
        own = islice(results, math.prod(container.flux.shape[:-1]))
        return _collection(record, container, *zip(*own, strict=True))
    result = SpectrumList([built(record, container[i], results) for i in range(len(container))])
    if labels := getattr(container, "labels", None):
        result.set_id_map(
            labels if isinstance(labels, dict) else {k: i for i, k in enumerate(labels)}
        )
    return result


def _spectrum(record: Record, spectrum: Any, plan: Plan, output: Output) -> Any:
    index, axis = spectral_index(spectrum), spectrum.spectral_axis
    parts = _rebuild(record, spectrum, output, index)
    meta = (deepcopy if record.method else copy)(spectrum.meta)
    if record.method:
        meta["akf"] = record.of(plan, output.findings, output.changed.shape)
    # Spectrum1D's own constructor would warn that it is deprecated.
    result = object.__new__(type(spectrum))
    where = {"spectral_axis_index": index} if hasattr(spectrum, "spectral_axis_index") else {}
    Spectrum.__init__(
        result, spectral_axis=axis, wcs=spectrum.wcs, meta=meta, **parts._asdict(), **where
    )
    return result


def _collection(
    record: Record, collection: SpectrumCollection, plans: Sequence[Plan], outputs: Sequence[Output]
) -> SpectrumCollection:
    *shape, pixels = collection.flux.shape

    def joined(rows: Sequence[Any]) -> Any:
        return np.reshape(rows, (*shape, *np.shape(rows[0])))

    findings: dict[str, np.ndarray] = {}
    for number, one in enumerate(outputs):
        put_findings(findings, len(outputs), [number], one.findings)
    sigmas = [np.zeros(pixels, s.flux.dtype) if s.error is None else s.error for s in outputs]
    output = Output(
        joined([s.flux for s in outputs]),
        joined(sigmas) if any(s.error is not None for s in outputs) else None,
        joined([s.unusable for s in outputs]),
        joined([s.changed for s in outputs]),
        findings,
    )
    meta = (deepcopy if record.method else copy)(collection.meta)
    if record.method and isinstance(meta, list | tuple) and len(meta) == len(outputs):
        records = (record.of(p, s.findings) for p, s in zip(plans, outputs, strict=True))
        meta = [{**(own or {}), "akf": made} for own, made in zip(meta, records, strict=True)]
    elif record.method:
        kept = meta if isinstance(meta, Mapping) else {} if meta is None else {"original": meta}
        meta = {**kept, "akf": record.of(plans[0], findings, shape)}
    where = getattr(collection, "spectral_axis_index", None)
    return type(collection)(
        spectral_axis=collection.spectral_axis,
        wcs=collection.wcs,
        meta=meta,
        **_rebuild(record, collection, output, -1)._asdict(),
        **({} if where is None else {"spectral_axis_index": where}),
    )


def _move(array: np.ndarray, source: int, destination: int) -> np.ndarray:
    """`numpy.moveaxis`, whose checks would be a tenth of the time of a small call."""
    return array if array.ndim == 1 else np.moveaxis(array, source, destination)


def _rebuild(record: Record, source: Any, output: Output, index: int) -> _Parts:
    def back(array: np.ndarray) -> np.ndarray:
        return _move(array, -1, index)

    unit, uncertainty = source.flux.unit, None
    if not record.propagates:
        uncertainty = errors.duplicate(source.uncertainty)
    elif output.error is not None:
        changed = back(output.changed[..., None])
        uncertainty = errors.from_sigma(back(output.error), changed, source.uncertainty, unit)
    return _Parts(
        back(output.flux) << unit, uncertainty, with_unusable(source.mask, back(output.unusable))
    )
