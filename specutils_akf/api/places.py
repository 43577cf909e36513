"""Columns that say which spectrum of a list, stack or cube each row of a table is from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from specutils import Spectrum

from ..adapters.runner import Source


def place_columns(
    container: Any, sources: Sequence[Source], labels: Sequence[tuple[int, int]]
) -> dict[str, np.ndarray]:
    """``member`` for a list or collection, and ``spectrum`` for a stack or cube.

    Each of the ``labels`` is a source and the number of a spectrum in it. In a cube, ``spectrum``
    has an index for each axis but the spectral one.
    """
    columns = {}
    if not isinstance(container, Spectrum):
        columns["member"] = np.array([owner for owner, _ in labels], int)
    if depth := max((len(source.rows.shape) for source in sources), default=0):
        index = np.zeros((len(labels), depth), int)
        for row, (owner, number) in zip(index, labels, strict=True):
            shape = sources[owner].rows.shape
            row[depth - len(shape) :] = np.unravel_index(number, shape)
        columns["spectrum"] = index if depth > 1 else index[:, 0]
    return columns
