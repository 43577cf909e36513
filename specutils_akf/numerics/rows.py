"""Work on many spectra at once, a row each, though their masks differ."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from .arrays import Bools, Floats

K = TypeVar("K", bound=Hashable)


def grouped(keys: Iterable[K]) -> dict[K, list[int]]:
    """The rows that have each key."""
    groups: dict[K, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return groups


def by_mask(good: Bools, *arrays: Any) -> Iterator[tuple[Any, ...]]:
    """For each distinct mask: its rows, its good pixels, and each array, or None, at those."""
    if good.all():
        yield ..., np.arange(good.shape[-1]), *arrays
        return
    alike: Any = [...] if good.ndim == 1 else grouped(row.tobytes() for row in good).values()
    for rows in alike:
        places = np.flatnonzero(good if rows is ... else good[rows[0]])
        yield rows, places, *(x if x is None else x[rows].take(places, -1) for x in arrays)


def interpolated_rows(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> Floats:
    """`numpy.interp` for each row of ``values``."""
    rows = [np.interp(wanted, known, row) for row in values.reshape(-1, known.size)]
    return np.array(rows).reshape(*values.shape[:-1], -1)
