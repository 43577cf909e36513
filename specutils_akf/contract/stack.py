"""Denoise each spectrum in an array of them, as if it were alone."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ..grid.layout import stretches
from ..grid.spectrum import Joined, run_stretches
from ..methods.base import FEWEST_PIXELS, Plan, Samples
from ..numerics.arrays import Bools, Floats
from .tally import Tally
from .threads import in_threads
from .uncertainty import Errors

# An error beyond this range has a square that float64 cannot work with.
SIGMA_RANGE = (1e-150, 1e150)


class Rows(NamedTuple):
    """Spectra on one axis, which is the last of each array. They are read a few at a time."""

    flux: np.ndarray
    errors: Errors | None
    mask: np.ndarray | None
    coordinates: Floats | None = None
    axis_unit: str = ""

    def samples(self, index: tuple[int, ...], want_error: bool = True) -> tuple[Samples, bool]:
        """One spectrum in float64, and whether its errors were a placeholder."""
        flux = np.array(self.flux[index], dtype=float)
        sigma = None if self.errors is None else self.errors.sigma(index)
        good = np.isfinite(flux)
        if self.mask is not None:
            good &= self.mask[index] == 0
        if sigma is None or _is_placeholder(sigma, good):
            return Samples(flux, None, good, want_error), sigma is not None
        good &= (sigma > SIGMA_RANGE[0]) & (sigma < SIGMA_RANGE[1])
        return Samples(flux, sigma, good, want_error), False


class Stack(NamedTuple):
    """Results, with the spectral axis last; ``found`` has an item per spectrum.

    ``sigma`` is None if no spectrum has errors; ``changed`` marks the spectra that do.
    """

    flux: np.ndarray
    sigma: np.ndarray | None
    unusable: Bools
    changed: Bools
    found: list[Mapping[str, Any]]


def check_length(pixels: int, needed: int = FEWEST_PIXELS) -> None:
    """Refuse a spectrum that is too short."""
    if pixels < needed:
        raise ValueError(
            f"The spectrum has {pixels} pixels, and this method and its settings need at least "
            f"{needed}. Pass a longer spectrum or a smaller width, and check the spectral axis."
        )


def result_type(flux: np.ndarray) -> type:
    """float32 stays float32, and all else becomes float64."""
    if flux.dtype.kind not in "fiub":
        raise TypeError(f"Flux must hold real numbers; got dtype {flux.dtype}.")
    return np.float32 if flux.dtype.kind == "f" and flux.dtype.itemsize <= 4 else np.float64


def run_stack(
    plan: Plan, rows: Rows, *, tally: Tally, want_error: bool = True, workers: int = 1
) -> Stack:
    """Denoise along the last axis. The results lie in memory as the flux does."""
    *shape, pixels = rows.flux.shape
    check_length(pixels, plan.min_pixels)
    layout = stretches(rows.coordinates, pixels, plan.grid)
    out: np.ndarray = np.empty_like(rows.flux, result_type(rows.flux))
    errors = np.empty_like(out) if want_error else None
    unusable, changed = np.empty_like(out, bool), np.zeros(shape, bool)

    def one(index: tuple[int, ...]) -> tuple[Joined | None, bool]:
        samples, placeholder = rows.samples(index, want_error)
        unusable[index], result = ~samples.good, None
        if samples.good.any():
            result = run_stretches(plan, samples, rows.coordinates, layout)
        out[index] = samples.flux if result is None else result.flux
        if result is not None and plan.settings.get("spikes") == "mask":
            unusable[index] |= result.spikes != 0
        if errors is not None and result is not None and result.sigma is not None:
            errors[index], changed[index] = result.sigma, True
        elif errors is not None:
            with np.errstate(over="ignore"):
                errors[index] = np.nan if rows.errors is None else rows.errors.sigma(index)
        return result, placeholder

    found: list[Mapping[str, Any]] = []
    placeholders = 0
    with closing(in_threads(one, np.ndindex(*shape), min(workers, changed.size))) as outcomes:
        for index, (result, placeholder) in zip(np.ndindex(*shape), outcomes, strict=True):
            tally.advance(1)
            found.append({} if result is None else result.found)
            if result is None:
                tally.empty += 1
                continue
            placeholders += placeholder
            tally.skipped += result.skipped
            if result.spikes is not None and result.found.get("spikes"):
                tally.add_spikes(result.spikes, index, rows.coordinates, rows.axis_unit)
    tally.placeholders += placeholders
    stated = rows.errors is not None and placeholders < changed.size
    has_errors = plan.measures_noise or changed.any() or stated
    return Stack(out, errors if has_errors else None, unusable, changed, found)


def _is_placeholder(sigma: Floats, good: Bools) -> bool:
    """Whether sigma is zero wherever the pixel is otherwise usable and sigma is a number."""
    return not (good & (sigma > 0)).any() and bool((good & (sigma == 0)).any())
