"""Mark unusable pixels in a mask of any type."""

from typing import Any

import numpy as np

from ..numerics.arrays import Bools


def with_unusable(flags: Any, unusable: Bools) -> np.ndarray | None:
    """The input's flags, with one set on each unusable pixel that had none.

    ``unusable`` may be overwritten and returned.
    """
    if flags is None:
        return unusable if unusable.any() else None
    if np.asarray(flags).dtype == bool:
        return np.logical_or(unusable, flags, out=unusable)
    mask = np.array(np.broadcast_to(flags, unusable.shape))
    # In slices, since a cube's temporary arrays would be gigabytes.
    for part, wanted in zip(np.atleast_2d(mask), np.atleast_2d(unusable), strict=True):
        part[wanted & (part == 0)] = 1
    return mask
