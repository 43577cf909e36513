"""Settle what kind of error a column holds."""

import astropy.units as u
import numpy as np
from astropy.nddata import NDUncertainty, StdDevUncertainty

from ...adapters.uncertainty import CLASSES
from ...numerics.statistics import robust_sigma
from ..names import error_type
from ..options import Options, option, warn_assumption
from ..raw import RawSpectrum
from . import units

# Errors are reread only if, as they are named, they miss the scatter of the flux by
# the first factor, and another reading comes within the second.
ABSURD = 100.0
PLAUSIBLE = 8.0
# An array without a name is taken for errors only if it comes within this factor.
PLAIN = 3.0


def uncertainty_of(found: RawSpectrum, unit: u.UnitBase, options: Options) -> NDUncertainty | None:
    """The uncertainty of flux whose unit has been settled as ``unit``."""
    if found.error is None or options.error_column == "none":
        return None
    values, flux = found.error.values, found.flux.values
    label = f"'{found.error.name}'" if found.error.name else "The third column"
    if not np.isfinite(values).any() and np.isfinite(flux).any():
        warn_assumption(f"{label} holds no numbers, so the spectrum has no uncertainty")
        return None
    own = units.parse(found.error.unit)
    stated = units.parse(found.flux.unit) or unit
    kind = options.error_type or found.error_type
    if own == u.percent != stated or "percent" in found.error.name.lower():
        kind, values = "relative", values / 100
    if kind == "inverse sigma":
        with np.errstate(divide="ignore"):
            return StdDevUncertainty(1 / values)
    if kind is None and own is not None and not own.is_equivalent(stated):
        kind = next(
            (k for k, (_, power) in CLASSES.items() if own.is_equivalent(stated**power)), None
        )
    if kind == "relative":
        return StdDevUncertainty(values * np.abs(flux))
    if own is not None and found.error_type and kind != found.error_type:
        own = None  # the caller says that the file is wrong about what it holds
    if own is not None and own not in (u.one, stated):
        power = CLASSES[kind or "sigma"][1]
        if not own.is_equivalent(stated**power):
            raise ValueError(
                f"{label} is in '{own}', which does not fit flux in '{stated}'. Give "
                f"{option('error_column')}, or 'none' there to do without errors."
            )
        if (factor := own.to(stated**power)) != 1:
            values = values.astype(float) * factor
    # A name is checked against the data, unless the caller or a unit has settled the matter.
    is_settled = options.error_type or own not in (None, u.one, stated)
    if kind is None or (not is_settled and kind == error_type(found.error.name)):
        named, kind = kind or "sigma", _by_scatter(values, np.moveaxis(flux, found.index, -1), kind)
        if kind != named:
            warn_assumption(
                f"{label} is far from the scatter of the flux as a {named}; assumed {kind}",
                "error_type",
            )
        elif not found.error.name:
            warn_assumption(f"{label} has no name; assumed sigma, not variance", "error_type")
    return CLASSES[kind][0](values, copy=False)


def plain_kind(errors: np.ndarray, flux: np.ndarray) -> str | None:
    """The kind of error that an array plainly holds. In both, the spectral axis is last."""
    miss = _misses(errors, flux)
    if not miss or errors.dtype.kind != "f" or np.mean(errors < 0) > 0.01:
        return None
    if np.nanmedian(np.abs(errors[..., ::7] - flux[..., ::7])) < PLAIN * _scatter(flux):
        return None  # it follows the flux, as a model does
    best = "sigma" if miss["sigma"] < np.log(PLAIN) else min(miss, key=miss.__getitem__)
    return best if miss[best] < np.log(PLAIN) else None


def _scatter(flux: np.ndarray) -> float:
    """The sigma that the differences of neighbouring pixels show; NaN if there are too few."""
    rows = [flux[i] for i in list(np.ndindex(flux.shape[:-1]))[:: 1 + flux[..., 0].size // 200]]
    steps = np.abs(np.diff(np.array(rows, dtype=float), 2))
    steps = steps[steps > 0]
    return float(robust_sigma(steps) / 6**0.5) if steps.size >= 20 else np.nan


def _misses(errors: np.ndarray, flux: np.ndarray) -> dict[str, float]:
    """The logarithm of the factor by which each reading misses the scatter of the flux."""
    scatter, errors = _scatter(flux), errors.flat[:: 1 + errors.size // 100_000]
    errors = errors[np.isfinite(errors) & (errors > 0)]
    if np.isnan(scatter) or errors.size == 0:
        return {}
    typical = np.log(float(np.median(errors)))
    return {kind: abs(typical / power - np.log(scatter)) for kind, (_, power) in CLASSES.items()}


def _by_scatter(errors: np.ndarray, flux: np.ndarray, named: str | None) -> str:
    """The kind of ``errors`` that the pixel-to-pixel scatter allows; that ``named`` if in doubt."""
    miss, named = _misses(errors, flux), named or "sigma"
    best = min(miss, key=miss.__getitem__, default=named)
    if best == named or miss[best] > np.log(PLAUSIBLE) or miss[named] < np.log(PLAUSIBLE):
        return named
    if miss[named] < np.log(ABSURD):
        warn_assumption(
            f"The errors fit the scatter of the flux better as {best}, but were taken as {named}",
            "error_type",
        )
        return named
    return best
