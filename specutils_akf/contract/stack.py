"""Denoise each spectrum in an array of them, as if it were alone."""

import os
import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from astropy.utils.exceptions import AstropyUserWarning

from ..grid.layout import stretches
from ..grid.spectrum import run_stretches
from ..methods.base import FEWEST_PIXELS, Plan, Samples
from ..numerics.arrays import Bools, Floats

# An error beyond this range has a square that float64 cannot work with.
SIGMA_RANGE = (1e-150, 1e150)
_EMPTY = "no usable pixel; returned unchanged and masked."
_PLACEHOLDER = "a sigma of zero throughout, which is taken as no uncertainty."
_SKIPPED = "in stretches too short to smooth; returned unchanged."


@dataclass
class Tally:
    """What a call should warn of, gathered so that each warning comes once."""

    empty: int = 0
    placeholders: int = 0
    skipped: int = 0

    def warn(self, stacklevel: int) -> None:
        """Issue the warnings; ``stacklevel`` is as for `warnings.warn` in the caller."""
        for count, one, several, fate in (
            (self.empty, "spectrum has", "spectra have", _EMPTY),
            (self.placeholders, "spectrum has", "spectra have", _PLACEHOLDER),
            (self.skipped, "usable pixel lies", "usable pixels lie", _SKIPPED),
        ):
            if count:
                text = f"{count} {one if count == 1 else several} {fate}"
                warnings.warn(text, AstropyUserWarning, stacklevel=stacklevel + 1)


class Stack(NamedTuple):
    """Results, with the spectral axis last; ``found`` has an item per spectrum.

    ``sigma`` is None if no spectrum has errors; ``changed`` marks the spectra that do.
    """

    flux: np.ndarray
    sigma: np.ndarray | None
    unusable: Bools
    changed: Bools
    found: list[Mapping[str, Any]]


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    plan: Plan,
    flux: np.ndarray,
    sigma: np.ndarray | None,
    mask: np.ndarray | None,
    coordinates: Floats | None,
    *,
    tally: Tally,
    want_error: bool = True,
    workers: int = 1,
    sigma_type: type | None = None,
) -> Stack:
    """Denoise along the last axis. Rows are converted one at a time, to save memory."""
    *shape, pixels = flux.shape
    check_length(pixels, plan.min_pixels)
    layout = stretches(coordinates, pixels, plan.grid)
    out: np.ndarray = np.empty(flux.shape, result_type(flux))
    errors = np.empty(flux.shape if want_error else 0, sigma_type or out.dtype)
    unusable, changed = np.empty(flux.shape, bool), np.zeros(shape, bool)

    def one(index: tuple[int, ...]) -> tuple[Mapping[str, Any], tuple[int, int, int]]:
        row = np.array(flux[index], dtype=float)
        stated = None if sigma is None else np.array(sigma[index], dtype=float)
        good = np.isfinite(row) if mask is None else np.isfinite(row) & (mask[index] == 0)
        if want_error:
            errors[index] = np.nan if stated is None else stated
        placeholder = stated is not None and _is_placeholder(stated, good)
        if stated is not None and not placeholder:
            good &= (stated > SIGMA_RANGE[0]) & (stated < SIGMA_RANGE[1])
        unusable[index] = ~good
        if not good.any():
            out[index] = row
            return {}, (1, 0, 0)
        samples = Samples(row, None if placeholder else stated, good, want_error)
        result = run_stretches(plan, samples, coordinates, layout)
        out[index] = result.flux
        if want_error and result.sigma is not None:
            errors[index], changed[index] = result.sigma, True
        return result.found, (0, placeholder, result.skipped)

    indices = list(np.ndindex(*shape))
    if min(workers, len(indices)) > 1:
        pool = ThreadPoolExecutor(workers)
        try:
            batches = [indices[i : i + 8] for i in range(0, len(indices), 8)]
            outcomes = [o for part in pool.map(lambda b: list(map(one, b)), batches) for o in part]
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest
    else:
        outcomes = [one(index) for index in indices]

    for _, (empty, placeholder, skipped) in outcomes:
        tally.empty += empty
        tally.placeholders += placeholder
        tally.skipped += skipped
    only_placeholders = all(counts[1] for _, counts in outcomes)
    has_errors = plan.measures_noise or changed.any() or not (sigma is None or only_placeholders)
    found = [item for item, _ in outcomes]
    return Stack(out, errors if want_error and has_errors else None, unusable, changed, found)


def _is_placeholder(sigma: Floats, good: Bools) -> bool:
    """Whether sigma is zero wherever the pixel is otherwise usable and sigma is a number."""
    return not (good & (sigma > 0)).any() and bool((good & (sigma == 0)).any())
