"""Apply the caller's options to what a reader found, and build a Spectrum of it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from specutils import Spectrum

from ...adapters.kinds import new_spectrum
from ...adapters.masks import with_unusable
from ..options import Options
from ..raw import Column, RawSpectrum, from_spectrum
from . import units
from .errors import uncertainty_of
from .flags import mask_of
from .ordering import in_order
from .reference import medium_and_frame


def assemble(items: Iterable[RawSpectrum | Spectrum], options: Options) -> list[Spectrum]:
    """A Spectrum of each item, or several where orders overlap.

    An item that another reader has built is left as it is, unless an option changes it.
    """
    plain = replace(options, max_bytes=Options.max_bytes, decimal=None, encoding=None) == Options()
    parts: list[Any] = []
    for item in items:
        if isinstance(item, RawSpectrum):
            item.meta = medium_and_frame(item.axis, item.meta, item.archive) | item.meta
            parts += in_order(item)
        else:
            parts.append(item if plain else from_spectrum(item))
    _settle_axes([part.axis for part in parts if isinstance(part, RawSpectrum)], options)
    return [_build(part, options) if isinstance(part, RawSpectrum) else part for part in parts]


def _settle_axes(axes: list[Column], options: Options) -> None:
    """Orders that state no unit get the same one, from the range of them all."""
    by_unit: dict[str, list[Column]] = {}
    for axis in axes:
        by_unit.setdefault(repr(axis.unit), []).append(axis)
    for alike in by_unit.values():
        stated, ends = alike[0].unit, np.array([axis.values[[0, -1]] for axis in alike], float)
        unit = units.axis_unit(stated, ends, options.axis_unit)
        for axis in alike:
            axis.unit = unit


def _build(found: RawSpectrum, options: Options) -> Spectrum:
    axis, flux = np.asarray(found.axis.values, dtype=float) * found.axis.unit, found.flux.values
    unit = units.flux_unit(found.flux.unit, options.flux_unit)
    uncertainty, mask = uncertainty_of(found, unit, options), mask_of(found, options)
    return new_spectrum(
        flux << unit, axis, found.index % flux.ndim,
        uncertainty=uncertainty, mask=with_unusable(mask, ~np.isfinite(flux)), meta=found.meta,
        wcs=found.wcs and found.wcs(axis), **found.doppler,
    )  # fmt: skip
