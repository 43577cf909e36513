"""Read the spectra of a cube of spectral-cube's as they are needed, and never all at once."""

import math
from functools import lru_cache
from typing import Any, cast

import numpy as np

from .runner import Source

# A slab has about this many values: few enough for any memory, and enough that a file whose planes
# are channels is gone through in long reads.
SLAB_VALUES = 4_000_000
# A spaxel is compared with its neighbours, which may lie in the slabs before and after its own.
SLABS_HELD = 3


def reading_from(cube: Any, source: Source) -> Source:
    """A source with the axis of this cube, and now with its flux."""
    flux = cast(np.ndarray, CubeReader(cube))
    return source._replace(rows=source.rows._replace(flux=flux, mask=None))


class CubeReader:
    """Stands in for the flux of `Rows`: its shape is (y, x, channel), and it is NaN where masked.

    It reads slabs of whole rows of the image, from a file, from Dask or from memory.
    """

    def __init__(self, cube: Any) -> None:
        channels, height, width = cube.shape
        self.shape = (height, width, channels)
        self.size = math.prod(self.shape)
        self._height = slab_height = max(SLAB_VALUES // (width * channels), 1)
        filled = cube.with_fill_value(np.nan).filled_data

        @lru_cache(SLABS_HELD)
        def slab(number: int) -> np.ndarray:
            start = number * slab_height
            return np.asarray(filled[:, start : start + slab_height, :].value)

        self._slab = slab

    def __getitem__(self, index: tuple[np.ndarray, np.ndarray, slice]) -> np.ndarray:
        """Some channels of the spaxels in these rows and columns, as a row for each."""
        rows, columns, channels = index
        spectra = np.empty((len(rows), len(range(self.shape[-1])[channels])))
        for k, (row, column) in enumerate(zip(rows.tolist(), columns.tolist(), strict=True)):
            number, row_in_slab = divmod(row, self._height)
            spectra[k] = self._slab(number)[channels, row_in_slab, column]
        return spectra
