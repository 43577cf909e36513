"""What a method is given, what it returns, and what it asks of the layers above."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.arrays import Bools, Floats

if TYPE_CHECKING:
    from .noise.counts import Counts
    from .noise.evidence import Conflict
    from .noise.model import NoiseModel


@dataclass(frozen=True)
class Samples:
    """One unbroken stretch of one spectrum.

    ``flux`` and ``sigma`` are finite, contiguous float64; where ``good`` is false they are
    interpolated. ``padding`` counts the mirrored pixels at each end. ``variance`` is set where
    the grid has altered the noise, which a method must then not measure for itself.
    ``want_error`` false lets a method skip its errors. ``zero_error`` marks the pixels that are
    unusable only because their error is zero, and ``counts`` says how the flux is made of counts.
    """

    flux: Floats
    sigma: Floats | None
    good: Bools
    want_error: bool = True
    padding: tuple[int, int] = (0, 0)
    variance: Floats | None = None
    zero_error: Bools | None = None
    counts: "Counts | None" = None

    def part(self, where: slice) -> "Samples":
        """Some of the pixels of a stretch that is not padded."""
        sigma = None if self.sigma is None else self.sigma[where]
        counts = self.counts and self.counts.part(where)
        return Samples(self.flux[where], sigma, self.good[where], self.want_error, counts=counts)

    @property
    def inside(self) -> slice:
        """The pixels that are not padding."""
        return slice(self.padding[0], self.flux.size - self.padding[1])

    def extend(self, values: Any) -> Any:
        """Pad an array of the pixels inside as the flux was padded."""
        return np.pad(values, self.padding, "symmetric")


@dataclass(frozen=True)
class Estimate:
    """A method's result on the pixels inside the padding, and what it found on the way.

    A method that measures the input's ``noise`` gives that, and as ``spikes`` the height in sigmas
    of each pixel that it left out, with zero elsewhere. ``conflict`` is to be warned of, and
    ``covariance`` is that of each pixel of the result with its noise.
    """

    flux: Floats
    sigma: Floats | None
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    noise: "NoiseModel | None" = None
    spikes: Floats | None = None
    conflict: "Conflict | None" = None
    covariance: Floats | None = None


@dataclass(frozen=True)
class Plan:
    """A method with its settings checked and bound.

    ``grid`` is one of `GRIDS`, or None to take the pixels as they come. If ``margin`` is
    set the method needs a power-of-two length, with at least ``margin(n)`` pixels of
    padding at each end of ``n``. ``measures_noise`` methods return errors even if given none.
    One that ``holds_gil`` gains little from threads; its plan can be sent to another process.
    If it ``screens``, fill values are left out first, and counts are recognised.
    """

    run: Callable[[Samples], Estimate]
    settings: Mapping[str, Any]
    min_pixels: int
    grid: str | None = None
    margin: Callable[[int], int] | None = None
    measures_noise: bool = False
    holds_gil: bool = False
    screens: bool = False


SPIKES = ("remove", "mask", "keep")
GRIDS = ("auto", "pad", "resample")
# Fewer pixels than this hold nothing to smooth with, by any method.
FEWEST_PIXELS = 4
# A wavelet method needs enough coefficients to take a variance of.
FEWEST_WAVELET_PIXELS = 8
