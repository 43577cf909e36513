"""Denoise each spectrum in an array of them, as if it were alone."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..grid.layout import stretches
from ..grid.spectrum import Joined
from ..methods.base import FEWEST_PIXELS, Plan, Samples
from ..numerics.arrays import Bools, Floats
from ..parallel import WorkerPool
from .uncertainty import Errors
from .warning_counts import WarningCounts
from .work import Refinement, WorkItem, run_items

# An error beyond this factor from the typical one has a square that float64 cannot work with.
SIGMA_RANGE = 1e80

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
        zero = good & (sigma == 0)
        good &= (sigma > 0) & (sigma < np.inf)
        usable = sigma[good]
        if usable.size and usable.max() / SIGMA_RANGE > usable.min():
            typical = np.median(usable)
            good &= (sigma / SIGMA_RANGE < typical) & (sigma > typical / SIGMA_RANGE)
        return Samples(
            flux, sigma, good, want_error, zero_error=zero if zero.any() else None
        ), False


class Done(NamedTuple):
    """One spectrum's place, input and result; None if it has no usable pixel."""

    place: Index
    samples: Samples
    result: Joined | None


class Stack(NamedTuple):
    """Results, with the spectral axis last; ``diagnostics`` has an item per spectrum.

    ``sigma`` is None if no spectrum has errors; ``changed`` marks the spectra that do.
    """

    flux: np.ndarray
    sigma: np.ndarray | None
    unusable: Bools
    changed: Bools
    diagnostics: list[Mapping[str, Any]]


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
        self,
        plan: Plan,
        rows: Rows,
        *,
        notices: WarningCounts,
        pool: WorkerPool,
        want_error: bool = True,
        then: Refinement | None = None,
    ) -> None:
        self.plan, self.rows, self.notices, self.pool = plan, rows, notices, pool
        self.then = then
        self.shape, pixels = rows.flux.shape[:-1], rows.flux.shape[-1]
        check_length(pixels, plan.min_pixels)
        self.layout = stretches(rows.coordinates, pixels, plan.grid)
        self.flux: np.ndarray = np.empty_like(rows.flux, result_type(rows.flux))
        self.sigma = np.empty_like(self.flux) if want_error else None
        self.changed = np.zeros(self.shape, bool)
        # As bits, which saves an eighth of a cube's size while the work needs memory of its own.
        self._unusable = np.empty((*self.shape, -(-pixels // 8)), np.uint8)
        self.diagnostics: dict[Index, Mapping[str, Any]] = {}
        self._placeholders: set[Index] = set()

    def each(self, indices: Sequence[Index], pace: float = 1) -> Iterator[Done]:
        """Denoise these spectra alone. Each counts as ``pace`` of one towards the progress."""

        def items() -> Iterator[WorkItem]:
            for index in indices:
                samples, placeholder = self.rows.samples(index, self.sigma is not None)
                if placeholder:
                    self._placeholders.add(index)
                yield self.item(samples)

        for index, (item, result) in zip(indices, run_items(self.pool, items()), strict=True):
            done = Done(index, item.samples, result)
            self._keep(done)
            self._count(done)
            self.notices.advance(pace)
            yield done

    def item(self, samples: Samples) -> WorkItem:
        """The work on a spectrum with these rows' axis."""
        return WorkItem(self.plan, samples, self.rows.coordinates, self.layout, self.then)

    def describe(self, index: Index, **more: Any) -> None:
        """Add to one spectrum's diagnostics."""
        self.diagnostics[index] = {**self.diagnostics[index], **more}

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
        stated = self.rows.errors is not None and len(self._placeholders) < self.changed.size
        sigma = self.sigma if self.plan.measures_noise or self.changed.any() or stated else None
        diagnostics = [self.diagnostics.get(index, {}) for index in np.ndindex(self.shape)]
        unusable = np.empty_like(self.flux, bool)
        for part in np.ndindex(self.shape[:-1]):
            unusable[part] = np.unpackbits(self._unusable[part], -1, unusable.shape[-1])
        return Stack(self.flux, sigma, unusable, self.changed, diagnostics)

    def _keep(self, done: Done) -> None:
        index, samples, result = done
        unusable = ~(result or samples).good
        if result is None:
            self.store(index, samples.flux, None)
        else:
            self.store(index, result.flux, result.sigma)
            if result.spikes is not None and self.plan.settings.get("spikes") == "mask":
                unusable |= result.spikes != 0
        self._unusable[index] = np.packbits(unusable)

    def _count(self, done: Done) -> None:
        index, _, result = done
        if result is None:
            self.notices.counts["empty"] += 1
            return
        self.diagnostics[index] = result.diagnostics
        self.notices.counts.update(
            placeholder=index in self._placeholders, skipped=result.skipped, filled=result.filled
        )
        self.notices.conflicts.update(result.conflicts)
        if result.spikes is not None and result.diagnostics.get("spikes"):
            self.notices.add_spikes(
                result.spikes, index, self.rows.coordinates, self.rows.axis_unit
            )


def run_stack(plan: Plan, rows: Rows, **how: Any) -> Stack:
    """Denoise each spectrum along the last axis; ``how`` is as for `Runner`."""
    runner = Runner(plan, rows, **how)
    deque(runner.each(list(np.ndindex(runner.shape))), maxlen=0)
    return runner.stack()


def _is_placeholder(sigma: Floats, good: Bools) -> bool:
    """Whether sigma is zero wherever the pixel is otherwise usable and sigma is a number."""
    return not (good & (sigma > 0)).any() and bool((good & (sigma == 0)).any())
