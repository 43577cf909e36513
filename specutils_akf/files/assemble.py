"""Apply the caller's options to what a reader found, and build a Spectrum of it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from specutils import Spectrum

from ..contract.kinds import new_spectrum
from ..contract.masks import with_unusable
from . import units
from .errors import uncertainty_of
from .flags import mask_of
from .found import Found, from_spectrum
from .options import Options
from .ordering import in_order


def assemble(items: Iterable[Found | Spectrum], options: Options) -> list[Spectrum]:
    """A Spectrum of each item, or several where orders overlap.

    An item that another reader has built is left as it is, unless an option changes it.
    """
    plain = replace(options, max_bytes=Options.max_bytes, decimal=None, encoding=None) == Options()
    spectra = []
    for item in items:
        if isinstance(item, Found):
            spectra += [_build(part, options) for part in in_order(item)]
        else:
            spectra.append(item if plain else _build(from_spectrum(item), options))
    return spectra


def _build(found: Found, options: Options) -> Spectrum:
    values, flux = np.asarray(found.axis.values, dtype=float), found.flux.values
    axis = values * units.axis_unit(found.axis.unit, values, options.axis_unit)
    unit = units.flux_unit(found.flux.unit, options.flux_unit)
    uncertainty, mask = uncertainty_of(found, unit, options), mask_of(found, options)
    return new_spectrum(
        flux << unit, axis, found.index % flux.ndim,
        uncertainty=uncertainty, mask=with_unusable(mask, ~np.isfinite(flux)), meta=found.meta,
        wcs=found.wcs and found.wcs(axis), **found.doppler,
    )  # fmt: skip
