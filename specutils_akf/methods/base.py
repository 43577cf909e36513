"""The interface of the methods that smooth one spectrum at a time: all but the default."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..numerics.arrays import Bools, Floats

GRIDS = ("auto", "pad", "resample")
# Fewer pixels than this hold nothing to smooth with, by any method.
FEWEST_PIXELS = 4
# A wavelet method needs enough coefficients to take a variance of.
FEWEST_WAVELET_PIXELS = 8


@dataclass(frozen=True)
class Segment:
    """One unbroken stretch of one spectrum.

    ``flux`` and ``sigma`` are finite, contiguous float64; where ``good`` is false they are
    interpolated. ``padding`` counts the mirrored pixels at each end. ``variance`` is set where
    the grid has altered the noise, which a method must then not measure for itself.
    ``want_error`` false lets a method skip its errors.
    """

    flux: Floats
    sigma: Floats | None
    good: Bools
    want_error: bool = True
    padding: tuple[int, int] = (0, 0)
    variance: Floats | None = None

    @property
    def inside(self) -> slice:
        """The pixels that are not padding."""
        return slice(self.padding[0], self.flux.size - self.padding[1])

    def extend(self, values: Any) -> Any:
        """Pad an array of the pixels inside as the flux was padded."""
        return np.pad(values, self.padding, "symmetric")


@dataclass(frozen=True)
class Smoothed:
    """A smoother's result on the pixels inside the padding, and what it found on the way."""

    flux: Floats
    error: Floats | None
    findings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Smoother:
    """A method with its settings checked and bound.

    ``grid`` is one of `GRIDS`, or None to take the pixels as they come. If ``margin`` is
    set the method needs a power-of-two length, with at least ``margin(n)`` pixels of
    padding at each end of ``n``.
    """

    run: Callable[[Segment], Smoothed]
    settings: Mapping[str, Any]
    min_pixels: int
    grid: str | None = None
    margin: Callable[[int], int] | None = None
