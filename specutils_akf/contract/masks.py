"""Mark unusable pixels in a mask of any type."""

from typing import Any

import numpy as np

from ..numerics.arrays import Bools


def with_unusable(flags: Any, unusable: Bools) -> np.ndarray | None:
    """The input's flags, with one set on each unusable pixel that had none."""
    if flags is None:
        return unusable if unusable.any() else None
    mask = np.array(np.broadcast_to(flags, unusable.shape))
    mask[unusable & (mask == 0)] = 1
    return mask
