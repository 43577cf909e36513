"""Overlap-add: parts of a long array that fade into each other."""

from itertools import pairwise

import numpy as np

from .arrays import Floats


def overlapping(size: int, longest: int, overlap: int) -> list[tuple[slice, Floats]]:
    """As few equal parts as cover ``size``, each with its weights. The weights sum to one."""
    if size <= longest:
        return [(slice(0, size), np.ones(size))]
    count = -(-(size - overlap) // (longest - overlap))
    fade, parts = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2, []
    for start, stop in pairwise(np.linspace(0, size - overlap, count + 1).astype(int).tolist()):
        weights = np.ones(stop + overlap - start)
        if start:
            weights[:overlap] *= fade
        if stop + overlap < size:
            weights[-overlap:] *= 1 - fade
        parts.append((slice(start, stop + overlap), weights))
    return parts
