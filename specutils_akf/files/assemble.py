"""Build a Spectrum from what a reader found, saying aloud whatever had to be assumed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.nddata import NDUncertainty, StdDevUncertainty
from specutils import Spectrum

from ..contract.kinds import new_spectrum
from ..contract.masks import with_unusable
from ..contract.uncertainty import CLASSES
from . import units
from .options import NotASpectrumError, Options, assume, option

# Errors of a vague name are reread only if, as sigma, they miss the scatter of the flux by
# the first factor, and another reading comes within the second.
ABSURD = 100.0
PLAUSIBLE = 8.0


@dataclass
class Column:
    """Values, with the name and unit that the file gives them."""

    values: np.ndarray
    name: str = ""
    unit: Any = None


@dataclass
class Found:
    """The arrays of one spectrum or stack; ``index`` is the spectral axis of ``flux``.

    ``error_type`` is None where the file does not say whether ``error`` is a sigma.
    ``wcs`` makes the WCS, once the unit of the axis is settled.
    """

    axis: Column
    flux: Column
    error: Column | None = None
    error_type: str | None = None
    mask: Column | None = None
    index: int = -1
    wcs: Callable[[u.Quantity], Any] | None = None
    meta: dict[str, Any] = field(default_factory=dict)


def assemble(found: Found, options: Options) -> Spectrum:
    """Settle units and the kind of error, and put the pixels in order."""
    axis = np.asarray(found.axis.values, dtype=float)
    order = _order(axis)
    axis_unit = units.axis_unit(found.axis.unit, axis[order], options.axis_unit)
    unit = units.flux_unit(found.flux.unit, options.flux_unit)
    index = found.index % found.flux.values.ndim
    pick = (slice(None),) * index + (order,)
    flux = found.flux.values[pick]
    uncertainty = None
    if found.error is not None:
        uncertainty = _uncertainty(found, found.error.values[pick], flux, unit, options)
    mask = None if found.mask is None else _flags(found.mask)
    mask = None if mask is None else np.broadcast_to(mask, found.flux.values.shape)[pick]
    mask = with_unusable(mask, ~np.isfinite(flux))
    wcs = found.wcs(axis * axis_unit) if found.wcs and isinstance(order, slice) else None
    return new_spectrum(
        flux << unit, axis[order] * axis_unit, index,
        uncertainty=uncertainty, mask=mask, meta=found.meta, wcs=wcs,
    )  # fmt: skip


def _order(axis: np.ndarray) -> Any:
    """An index that leaves the axis finite and strictly monotonic."""
    steps = np.diff(axis)
    if axis.size > 1 and (np.all(steps > 0) or np.all(steps < 0)):
        return slice(None)
    valid = np.isfinite(axis)
    if np.sum(axis == 0) > 1:  # archives fill unused cells with zeros
        valid &= axis != 0
    if valid.sum() < 2:
        raise NotASpectrumError("it has fewer than two wavelengths, so is no spectrum.")
    if not valid.all():
        assume(f"{np.sum(~valid)} rows have no wavelength, and were left out")
    order = np.flatnonzero(valid)[np.argsort(axis[valid], kind="stable")]
    repeated = axis[order][1:][np.diff(axis[order]) == 0]
    if repeated.size:
        raise ValueError(
            f"the spectral axis repeats {repeated.size} values, the first being {repeated[0]:g}. "
            f"Put each spectrum or order in its own file, or give {option('axis_column')}."
        )
    if abs(np.sign(np.diff(order)).sum()) != order.size - 1:
        assume("The rows were not in order of wavelength, and were sorted")
    return order


def _flags(mask: Column) -> np.ndarray | None:
    values = mask.values
    if values.dtype.kind == "f":
        if not np.all((values >= 0) & (values < 2**53) & (values == np.round(values))):
            assume(f"'{mask.name}' does not hold whole-number flags, and was ignored")
            return None
        values = values.astype(np.int64)
    if np.count_nonzero(values) > values.size / 2:
        assume(f"'{mask.name}' is nonzero in most pixels, which were taken as bad", "mask_column")
    return values


def _uncertainty(
    found: Found, values: np.ndarray, flux: np.ndarray, unit: u.UnitBase, options: Options
) -> NDUncertainty | None:
    assert found.error is not None
    label = f"'{found.error.name}'" if found.error.name else "The third column"
    if not np.isfinite(values).any() and np.isfinite(flux).any():
        assume(f"{label} holds no numbers, so the spectrum has no uncertainty")
        return None
    own = units.parse(found.error.unit)
    stated = units.parse(found.flux.unit) or unit
    kind = options.error_type or found.error_type
    if own == u.percent != stated or "percent" in found.error.name.lower():
        kind, values = "relative", values / 100
    if kind is None and own is not None and not own.is_equivalent(stated):
        kind = next(
            (k for k, (_, power) in CLASSES.items() if own.is_equivalent(stated**power)), None
        )
    if kind == "relative":
        return StdDevUncertainty(values * np.abs(flux))
    if own is not None and own not in (u.one, stated):
        power = CLASSES[kind or "sigma"][1]
        if not own.is_equivalent(stated**power):
            raise ValueError(
                f"{label} is in '{own}', which does not fit flux in '{stated}'. Give "
                f"{option('error_column')}, or 'none' there to do without errors."
            )
        values = values.astype(float) * own.to(stated**power)
    if kind is None:
        kind = _by_scatter(values, np.moveaxis(flux, found.index, -1))
        if kind != "sigma":
            assume(
                f"{label} is far from the scatter of the flux as a sigma; assumed {kind}",
                "error_type",
            )
        elif not found.error.name:
            assume(f"{label} has no name; assumed sigma, not variance", "error_type")
    return CLASSES[kind][0](values, copy=False)


def _by_scatter(errors: np.ndarray, flux: np.ndarray) -> str:
    """The reading of ``errors`` that the pixel-to-pixel scatter allows; sigma if in doubt."""
    rows = [flux[i] for i in list(np.ndindex(flux.shape[:-1]))[:: 1 + flux[..., 0].size // 200]]
    steps = np.abs(np.diff(np.array(rows, dtype=float), 2))
    steps, errors = steps[steps > 0], errors.flat[:: 1 + errors.size // 100_000]
    errors = errors[np.isfinite(errors) & (errors > 0)]
    if steps.size < 20 or errors.size == 0:
        return "sigma"
    # The median absolute second difference of white noise is 1.65 sigma.
    scatter, typical = np.log(np.median(steps) / 1.65), np.log(float(np.median(errors)))
    miss = {kind: abs(typical / power - scatter) for kind, (_, power) in CLASSES.items()}
    best = min(miss, key=miss.__getitem__)
    if best == "sigma" or miss[best] > np.log(PLAUSIBLE) or miss["sigma"] < np.log(PLAUSIBLE):
        return "sigma"
    if miss["sigma"] < np.log(ABSURD):
        assume(
            f"The errors fit the scatter of the flux better as {best}, but were taken as sigma",
            "error_type",
        )
        return "sigma"
    return best
