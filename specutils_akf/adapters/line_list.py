"""The lines that a caller names, in the one form that the fit takes."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable, Table, vstack

from ..numerics.arrays import Floats

_WHAT_AT_TAKES = (
    'at must map names to wavelengths, frequencies or energies at rest, as {"Halpha": '
    "6564.6 * u.AA} and common_lines() do, or be a table of lines or the path of one"
)


class LineList(NamedTuple):
    """Lines with distinct names, and distinct wavelengths in Angstroms at rest in vacuum.

    ``columns`` has the caller's other columns, with a row for each name. It may have no columns.
    """

    names: list[str]
    wavelengths: Floats
    columns: QTable


def from_mapping(at: Any) -> LineList:
    """The lines of a mapping from names to wavelengths, frequencies or energies in vacuum."""
    entries = list(at.items()) if hasattr(at, "items") else []
    if not entries:
        raise ValueError(f"{_WHAT_AT_TAKES}; got {at!r:.80}.")
    names = [str(name) for name, _ in entries]
    wavelengths = np.array([_angstroms(name, place) for name, place in entries])
    refuse_repeated_wavelengths(wavelengths, [repr(name) for name in names])
    return LineList(distinct_names(names, wavelengths), wavelengths, QTable())


def combined(lists: Sequence[LineList]) -> LineList:
    """Several lists as one. The same name at the same wavelength is one line."""
    names = [name for own in lists for name in own.names]
    wavelengths = np.concatenate([own.wavelengths for own in lists])
    column_counts = [len(own.columns.colnames) for own in lists for _ in own.names]
    row_of_line: dict[tuple[str, str], int] = {}
    for row, line in enumerate(zip(names, map(as_text, wavelengths), strict=True)):
        if line not in row_of_line or column_counts[row] > column_counts[row_of_line[line]]:
            row_of_line[line] = row
    rows = list(row_of_line.values())
    names, wavelengths = [names[row] for row in rows], wavelengths[rows]
    refuse_repeated_wavelengths(wavelengths, [repr(name) for name in names])
    columns = _stacked(lists)[rows] if any(column_counts) else QTable()
    return LineList(distinct_names(names, wavelengths), wavelengths, columns)


def distinct_names(names: Sequence[str], wavelengths: Floats) -> list[str]:
    """The names, with its wavelength after each that is repeated."""
    distinct = list(names)
    # A longer name may meet one that was there already. Distinct wavelengths make this end.
    while repeated := {name for name, count in Counter(distinct).items() if count > 1}:
        distinct = [
            f"{name} {as_text(wavelength)}" if name in repeated else name
            for name, wavelength in zip(distinct, wavelengths, strict=True)
        ]
    return distinct


def as_text(wavelength: float) -> str:
    """A wavelength, without the last digits that a change of unit may have altered."""
    return f"{wavelength:.10g}"


def refuse_repeated_wavelengths(wavelengths: Floats, labels: Sequence[str]) -> None:
    """Raise an error with the ``labels`` of the first two lines that share a wavelength."""
    first_row: dict[str, int] = {}
    for row, wavelength in enumerate(wavelengths):
        if (earlier := first_row.setdefault(as_text(wavelength), row)) != row:
            raise ValueError(
                f"Two names in at have the same wavelength, {labels[earlier]} and {labels[row]}; "
                "drop one."
            )


def _angstroms(name: Any, place: Any) -> float:
    with suppress(AttributeError, TypeError, ValueError), np.errstate(divide="ignore"):
        value = place.to_value(u.AA, u.spectral())
        if np.ndim(value) == 0 and 0 < value < np.inf:
            return float(value)
    raise ValueError(f"{_WHAT_AT_TAKES}; got {place!r:.80} for {name!r}.")


def _stacked(lists: Sequence[LineList]) -> QTable:
    """The columns of all the lists, masked in the rows of a list that lacks them."""
    tables = [Table(own.columns, meta={}) for own in lists]
    stacked = Table()
    for name in dict.fromkeys(name for table in tables for name in table.colnames):
        present = iter(_alike([table[name] for table in tables if name in table.colnames]))
        parts = [next(present) if name in table.colnames else None for table in tables]
        model = next(part for part in parts if part is not None)
        filled = [
            Table({name: _all_masked(model, len(own.names)) if part is None else part})
            for own, part in zip(lists, parts, strict=True)
        ]
        stacked[name] = vstack(filled, metadata_conflicts="silent")[name]
    return QTable(stacked)


def _all_masked(model: MaskedColumn, length: int) -> MaskedColumn:
    blank = np.zeros((length, *model.shape[1:]), model.dtype)
    return MaskedColumn(blank, mask=True, unit=model.unit)


def _alike(columns: list[Any]) -> list[Any]:
    """Columns of one name, in the first one's unit; or as text, if they cannot share a type."""
    if len({(column.unit, column.dtype.kind) for column in columns}) == 1:
        return columns
    unit = columns[0].unit

    def converted(column: Any) -> MaskedColumn:
        values = np.asarray(column)
        if column.unit is not None or unit is not None:
            values = u.Quantity(values, column.unit).to_value(unit or u.one, u.spectral())
        return MaskedColumn(values, mask=np.ma.getmaskarray(column), unit=unit)

    def text(column: Any) -> MaskedColumn:
        cells = [f"{value} {column.unit or ''}".strip() for value in np.asarray(column)]
        return MaskedColumn(cells, mask=np.ma.getmaskarray(column))

    if all(column.dtype.kind in "iuf" for column in columns):
        with suppress(u.UnitsError), np.errstate(divide="ignore"):
            return [converted(column) for column in columns]
    return [text(column) for column in columns]
