"""Divide a spectral axis into stretches that can be smoothed as a whole."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Floats

# A step this many times nearly all of its neighbours is a gap. A few dropped rows are not.
GAP_FACTOR = 4.0
NEIGHBOURS = 21
# A change of the pixel size by more than this factor, from one pixel to the next, is a jump.
JUMP_FACTOR = 1.25
# Jumps closer together than this mark uneven pixels, not a new detector.
SHORTEST_STRETCH = 64
# A stretch with jumps at more than this share of its pixels is uneven.
UNEVEN = 0.05
# So many unusable pixels in a row are a chip gap in all but name.
LONG_HOLE = 64


class Stretch(NamedTuple):
    """Pixels ``start`` to ``stop``, and whether to rebin them to a uniform grid."""

    start: int
    stop: int
    resample: bool = False


class Layout(NamedTuple):
    """A spectral axis, if it is known, and its stretches."""

    coordinates: Floats | None
    stretches: list[Stretch]

    @classmethod
    def of(cls, coordinates: Floats | None, pixels: int, grid: str | None) -> "Layout":
        """For a method with this setting of ``grid``."""
        return cls(coordinates, stretches(coordinates, pixels, grid))

    def to_resample(self, stretch: Stretch) -> Floats | None:
        """A stretch's coordinates, if it is to be rebinned. Pixels without a width cannot be."""
        if not stretch.resample or self.coordinates is None:
            return None
        own = self.coordinates[stretch.start : stretch.stop]
        return own if np.diff(own).all() else None


def stretches(coordinates: Floats | None, pixels: int, grid: str | None) -> list[Stretch]:
    """Split at gaps; for ``grid="auto"`` also at jumps in the pixel size."""
    if coordinates is None:
        return [Stretch(0, pixels)]
    steps = np.abs(np.diff(coordinates))
    if np.all(steps[1:] <= JUMP_FACTOR * steps[:-1]) and np.all(
        steps[:-1] <= JUMP_FACTOR * steps[1:]
    ):
        return [Stretch(0, pixels, grid == "resample")]
    # The third largest of the neighbours, so that two gaps close together both count.
    usual = ndimage.rank_filter(steps, -3, min(NEIGHBOURS, steps.size), mode="mirror")
    cuts = [0, *(np.flatnonzero(steps > GAP_FACTOR * usual) + 1).tolist(), pixels]
    if grid != "auto":
        return [Stretch(a, b, grid == "resample") for a, b in pairwise(cuts)]
    return [part for a, b in pairwise(cuts) for part in _split_at_jumps(steps[a : b - 1], a, b)]


def _split_at_jumps(steps: Floats, start: int, stop: int) -> list[Stretch]:
    if stop - start < 2 * SHORTEST_STRETCH:
        return [Stretch(start, stop)]
    sizes = ndimage.median_filter(steps, 5, mode="mirror")
    jumped = np.maximum(sizes[1:], sizes[:-1]) > JUMP_FACTOR * np.minimum(sizes[1:], sizes[:-1])
    jumps = np.flatnonzero(jumped) + start + 1
    # A jump is a cut if it borders on even pixels. Jumps that crowd together stay in one
    # stretch, which is resampled.
    room = np.diff([start, *jumps, stop]) >= SHORTEST_STRETCH
    cuts = [start]
    for jump in jumps[room[:-1] | room[1:]].tolist():
        if min(jump - cuts[-1], stop - jump) >= SHORTEST_STRETCH:
            cuts.append(jump)
    parts = pairwise([*cuts, stop])
    return [
        Stretch(a, b, int(np.sum((a < jumps) & (jumps < b))) > UNEVEN * (b - a)) for a, b in parts
    ]


def without_holes(stretch: Stretch, usable: np.ndarray) -> list[Stretch]:
    """Trim the ends to the ``usable`` pixels, and split at long runs of others."""
    known = usable[slice(*np.searchsorted(usable, stretch[:2]))]
    if known.size == stretch.stop - stretch.start:
        return [stretch]
    runs = np.split(known, np.flatnonzero(np.diff(known) > LONG_HOLE) + 1)
    return [Stretch(int(run[0]), int(run[-1]) + 1, stretch.resample) for run in runs if run.size]
