"""What `decompose` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters.runner import Source
from ..methods.lines.records import flux_covariance
from ..methods.lines.segment import pixel_sizes
from ..numerics.rows import grouped
from .line_table import Row, conversions


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """A spectrum as a continuum plus lines. `decompose` makes it, and `plot_lines` draws it.

    Attributes
    ----------
    spectrum
        The data, as they were given.
    lines : `~astropy.table.QTable`
        The table of `find_lines`.
    continuum : same class as ``spectrum``
        That of `estimate_continuum`, or the one that was given.
    model : same class as ``spectrum``
        The continuum plus the lines, without an uncertainty. It also holds the lines that have no
        row: those without a name if ``at`` was given, and the mean absorption of those too weak
        to list, unless the continuum was given. So the data less the model are the residuals.
    denoised : same class as ``spectrum``
        That of `akf_denoise`.

    Examples
    --------
    >>> from specutils_akf import decompose, simulate
    >>> found = decompose(simulate.add_noise(simulate.star("hot"), psnr=30, seed=1))
    >>> found.covariance.shape == (len(found.lines), len(found.lines))
    True
    """

    spectrum: Any
    lines: QTable
    continuum: Any
    model: Any
    denoised: Any
    _rows: Sequence[Row]
    _sources: Sequence[Source]

    @property
    def covariance(self) -> u.Quantity:
        """That of the column ``flux``, with a row and a column for each row of ``lines``.

        It follows the table as that is now, even if it has been sorted in place. Lines of
        different spectra are taken as independent.
        """
        fitted = [self._fitted_row(row) for row in range(len(self.lines))]
        covariance = np.zeros((len(fitted), len(fitted)))
        factors = conversions(self._sources)[1]
        for (owner, _), rows in grouped((row.owner, row.number) for row in fitted).items():
            own = flux_covariance([fitted[row].line for row in rows])
            covariance[np.ix_(rows, rows)] = own * factors[owner] ** 2
        first = self._sources[0]
        return covariance << (first.unit * first.axis.unit) ** 2

    def components(self, row: int) -> u.Quantity:
        """The profiles that add up to one line, without the continuum.

        Parameters
        ----------
        row : int
            The line's index in ``lines`` as that is now, even if it has been sorted in place.

        Returns
        -------
        `~astropy.units.Quantity`
            A row for each component, with its mean in each pixel of the line's own spectrum.
        """
        from ..methods.lines.drawing import mean_in_pixels  # it loads numba

        owner, _, line = self._fitted_row(row)
        source = self._sources[owner]
        x = np.asarray(source.axis.value, float)
        order, half = np.argsort(x, kind="stable"), np.empty(x.size)
        half[order] = pixel_sizes(x[order]) / 2
        return mean_in_pixels(line.components, x - half, x + half) << source.unit

    def _fitted_row(self, row: int) -> Row:
        """The fit behind a row of ``lines``, found by values that sorting leaves with the row."""
        entry, columns = self.lines[row], self.lines.colnames
        try:
            owner, number = int(entry["member"]) if "member" in columns else 0, 0
            if shape := self._sources[owner].rows.shape:
                place = np.atleast_1d(entry["spectrum"])[-len(shape) :]
                number = int(np.ravel_multi_index(tuple(place), shape))
            key = _identity(owner, number, entry["line_center_index"], entry["significance"])
            return self._rows_by_identity[key]
        except (KeyError, IndexError):
            raise ValueError(
                f"Row {row} of the lines is not one that decompose gave. The table may be sorted, "
                "but to change its columns, make a copy."
            ) from None

    @cached_property
    def _rows_by_identity(self) -> dict[tuple[int, int, int, str], Row]:
        return {
            _identity(row.owner, row.number, row.line.pixel, row.line.significance): row
            for row in self._rows
        }

    def __repr__(self) -> str:
        return f"<Decomposition with {len(self.lines)} lines>"


def _identity(
    owner: int, number: int, pixel: int, significance: float
) -> tuple[int, int, int, str]:
    """What tells a line from all others. As text, the NaN of an unobserved one equals itself."""
    return owner, number, int(pixel), repr(float(significance))
