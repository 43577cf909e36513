"""Columns that say which spectrum of a list, stack or cube each row of a table is from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from specutils import Spectrum

from ..adapters.runner import Source


def place_columns(
    container: Any, sources: Sequence[Source], labels: Sequence[tuple[int, int]] | np.ndarray
) -> dict[str, np.ndarray]:
    """``member`` for a list or collection, and ``spectrum`` for a stack or cube.

    Each of the ``labels`` is a source and the number of a spectrum in it. In a cube, ``spectrum``
    has an index for each axis but the spectral one.
    """
    columns = {}
    owners, numbers = np.asarray(labels, int).reshape(-1, 2).T
    if not isinstance(container, Spectrum):
        columns["member"] = owners.copy()
    if depth := max((len(source.rows.shape) for source in sources), default=0):
        index = np.zeros((len(labels), depth), int)
        for owner, source in enumerate(sources):
            if shape := source.rows.shape:
                is_own = owners == owner
                places = np.unravel_index(numbers[is_own], shape)
                index[is_own, depth - len(shape) :] = np.transpose(places)
        columns["spectrum"] = index if depth > 1 else index[:, 0]
    return columns
