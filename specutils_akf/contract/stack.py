"""Denoise each spectrum in an array of them, as if it were alone."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ..grid.layout import stretches
from ..grid.spectrum import Joined
from ..methods.base import FEWEST_PIXELS, Plan, Samples
from ..numerics.arrays import Bools, Floats
from .crew import Crew, Order
from .tally import Tally
from .uncertainty import Errors

# An error beyond this range has a square that float64 cannot work with.
SIGMA_RANGE = (1e-150, 1e150)

Index = tuple[int, ...]


class Rows(NamedTuple):
    """Spectra on one axis, which is the last of each array. They are read a few at a time."""

    flux: np.ndarray
    errors: Errors | None
    mask: np.ndarray | None
    coordinates: Floats | None = None
    axis_unit: str = ""

    def samples(self, index: Index, want_error: bool = True) -> tuple[Samples, bool]:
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


class Done(NamedTuple):
    """One spectrum's place, input and result; None if it has no usable pixel."""

    place: Index
    samples: Samples
    result: Joined | None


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


class Runner:
    """Fills the results of some rows, which lie in memory as their flux does."""

    def __init__(
        self, plan: Plan, rows: Rows, *, tally: Tally, crew: Crew, want_error: bool = True
    ) -> None:
        self.plan, self.rows, self.tally, self.crew = plan, rows, tally, crew
        self.shape, pixels = rows.flux.shape[:-1], rows.flux.shape[-1]
        check_length(pixels, plan.min_pixels)
        self.layout = stretches(rows.coordinates, pixels, plan.grid)
        self.flux: np.ndarray = np.empty_like(rows.flux, result_type(rows.flux))
        self.sigma = np.empty_like(self.flux) if want_error else None
        self.unusable, self.changed = np.empty_like(self.flux, bool), np.zeros(self.shape, bool)
        self.found: dict[Index, Mapping[str, Any]] = {}
        self._placeholders = 0

    def each(self, indices: Sequence[Index], pace: float = 1) -> Iterator[Done]:
        """Denoise these spectra alone. Each counts as ``pace`` of one towards the progress."""
        placeholders: deque[bool] = deque()

        def orders() -> Iterator[Order]:
            for index in indices:
                samples, placeholder = self.rows.samples(index, self.sigma is not None)
                placeholders.append(placeholder)
                yield self.order(samples)

        with closing(self.crew.fill(orders())) as outcomes:
            for index, (order, result) in zip(indices, outcomes, strict=True):
                done = Done(index, order.samples, result)
                self._keep(done)
                self._count(done, placeholders.popleft())
                self.tally.advance(pace)
                yield done

    def order(self, samples: Samples) -> Order:
        """The order for a spectrum on these rows' axis."""
        return Order(self.plan, samples, self.rows.coordinates, self.layout)

    def store(self, index: Index, flux: Floats, sigma: Floats | None) -> None:
        """Hold one spectrum's result; without ``sigma``, the input's errors stay."""
        self.flux[index] = flux
        if self.sigma is not None:
            self.changed[index] = sigma is not None
            if sigma is None and self.rows.errors is not None:
                sigma = self.rows.errors.sigma(index)
            with np.errstate(over="ignore"):
                self.sigma[index] = np.nan if sigma is None else sigma

    def stack(self) -> Stack:
        """The results, once every spectrum has been done."""
        stated = self.rows.errors is not None and self._placeholders < self.changed.size
        sigma = self.sigma if self.plan.measures_noise or self.changed.any() or stated else None
        found = [self.found.get(index, {}) for index in np.ndindex(self.shape)]
        return Stack(self.flux, sigma, self.unusable, self.changed, found)

    def _keep(self, done: Done) -> None:
        index, samples, result = done
        self.unusable[index] = ~samples.good
        if result is None:
            self.store(index, samples.flux, None)
            return
        self.store(index, result.flux, result.sigma)
        if result.spikes is not None and self.plan.settings.get("spikes") == "mask":
            self.unusable[index] |= result.spikes != 0

    def _count(self, done: Done, placeholder: bool) -> None:
        index, samples, result = done
        if result is None:
            self.tally.empty += 1
            return
        self.found[index] = result.found
        self._placeholders += placeholder
        self.tally.placeholders += placeholder
        self.tally.skipped += result.skipped
        if self.plan.measures_noise:
            self.tally.check_total(samples.flux[samples.good], result.flux[samples.good])
        if result.spikes is not None and result.found.get("spikes"):
            self.tally.add_spikes(result.spikes, index, self.rows.coordinates, self.rows.axis_unit)


def crew_for(workers: int, plans: Sequence[Plan], arrays: Sequence[Rows]) -> Crew:
    """Those who will denoise all these rows."""
    shapes = [(math.prod(rows.flux.shape[:-1]), rows.flux.shape[-1]) for rows in arrays]
    return Crew.hired(workers, [(plan, *shape) for plan, shape in zip(plans, shapes, strict=True)])


def run_stack(plan: Plan, rows: Rows, **how: Any) -> Stack:
    """Denoise each spectrum along the last axis; ``how`` is as for `Runner`."""
    runner = Runner(plan, rows, **how)
    deque(runner.each(list(np.ndindex(runner.shape))), maxlen=0)
    return runner.stack()


def _is_placeholder(sigma: Floats, good: Bools) -> bool:
    """Whether sigma is zero wherever the pixel is otherwise usable and sigma is a number."""
    return not (good & (sigma > 0)).any() and bool((good & (sigma == 0)).any())
