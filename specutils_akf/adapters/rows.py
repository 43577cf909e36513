"""An array of spectra, from which blocks are read, and the arrays that their results fill."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..methods.base import FEWEST_PIXELS
from ..methods.block import Block, Problem, Result, put_findings
from ..numerics.arrays import Bools, Floats
from .uncertainty import Errors

# A block has about so many pixels. Fewer cost more calls, and more no longer fit in the cache.
BLOCK_PIXELS = 16_384
# The networks take no fewer pixels than this, so a shorter spectrum counts as so many.
SHORTEST = 64


class Rows(NamedTuple):
    """Spectra on one axis, which is the last of each array. They are numbered in C order."""

    flux: np.ndarray
    errors: Errors | None
    mask: np.ndarray | None
    coordinates: Floats | None = None
    axis_unit: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the spectra, without their pixels."""
        return self.flux.shape[:-1]

    @property
    def pixels(self) -> int:
        """The length of each spectrum."""
        return self.flux.shape[-1]

    def places(self, numbers: np.ndarray) -> Any:
        """What picks these spectra from an array, as rows."""
        return np.unravel_index(numbers, self.shape) if self.shape else (None,)

    def in_blocks(self, numbers: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The numbers of some spectra, or of all, a block at a time."""
        numbers = np.arange(math.prod(self.shape)) if numbers is None else numbers
        count = max(BLOCK_PIXELS // max(self.pixels, SHORTEST), 1)
        return (numbers[start : start + count] for start in range(0, numbers.size, count))

    def block(self, numbers: np.ndarray, pixels: slice = slice(None)) -> Block:
        """Some pixels of some spectra. Those that are finite and not masked are good."""
        index = (*self.places(numbers), pixels)
        flux = np.array(self.flux[index], dtype=float)
        good = np.isfinite(flux)
        if self.mask is not None:
            good &= self.mask[index] == 0
        return Block.of(flux, None if self.errors is None else self.errors.sigma(index), good)


class Output(NamedTuple):
    """Results, with the spectral axis last; ``findings`` has an item per spectrum under each key.

    ``error`` is None if no spectrum has errors, and ``changed`` marks those whose errors are new.
    """

    flux: np.ndarray
    error: np.ndarray | None
    unusable: Bools
    changed: Bools
    findings: Mapping[str, np.ndarray]


class Collector:
    """Fills the results of some rows, which lie in memory as their flux does."""

    def __init__(self, rows: Rows, want_error: bool) -> None:
        self.rows, self.findings = rows, dict[str, np.ndarray]()
        self.flux: np.ndarray = np.empty_like(rows.flux, result_type(rows.flux))
        self.error = np.empty_like(self.flux) if want_error else None
        self._changed, self._placeholder = np.zeros((2, math.prod(rows.shape)), bool)
        # As bits, which saves an eighth of a cube's size while the work needs memory of its own.
        self._unusable = np.empty((self._changed.size, -(-rows.pixels // 8)), np.uint8)

    def keep(self, numbers: np.ndarray, result: Result, unusable: Bools) -> None:
        """Hold the first result of some spectra."""
        self.store(numbers, result.flux, result.error, **result.findings)
        self._unusable[numbers] = np.packbits(unusable, axis=1)
        self._placeholder[numbers] = result.problems[:, Problem.PLACEHOLDER]

    def store(self, numbers: np.ndarray, flux: Floats, error: Floats, **findings: Any) -> None:
        """Hold the flux and errors of some spectra. Where a row's are NaN, the input's stay."""
        index = self.rows.places(numbers)
        self.flux[index] = flux
        self.describe(numbers, **findings)
        if self.error is not None:
            self._changed[numbers] = changed = ~np.isnan(error).all(axis=1)
            if self.rows.errors is not None and not changed.all():
                error = np.where(changed[:, None], error, self.rows.errors.sigma(index))
            with np.errstate(over="ignore"):
                self.error[index] = error

    def describe(self, numbers: np.ndarray, **findings: Any) -> None:
        """Add to the findings of some spectra."""
        put_findings(self.findings, self._changed.size, numbers, findings)

    def output(self, *, always_errors: bool) -> Output:
        """The results, once every spectrum has been done."""
        stated = self.rows.errors is not None and not self._placeholder.all()
        error = self.error if always_errors or stated or self._changed.any() else None
        changed = self._changed.reshape(self.rows.shape)
        return Output(self.flux, error, self.unusable(), changed, self.findings)

    def unusable(self) -> Bools:
        """The pixels that were no data."""
        unusable, shape = np.empty_like(self.flux, bool), self.rows.shape
        bits = self._unusable.reshape(*shape, self._unusable.shape[1])
        for part in np.ndindex(shape[:-1]):
            unusable[part] = np.unpackbits(bits[part], -1, self.rows.pixels)
        return unusable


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
