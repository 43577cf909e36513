"""Join the tables of many files into one, and write it."""

import io
from collections.abc import Mapping
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Table, vstack

from ..files.results.atomic import atomic

FORMATS = {".ecsv": "ascii.ecsv", ".csv": "ascii.csv", ".fits": "fits", ".fit": "fits"}


def joined(tables: Mapping[str, QTable]) -> Table:
    """The rows of each file, after a column with its name.

    A column has the unit of the first file. If another's does not convert to that, each row keeps
    its own, and a further column names it.
    """
    parts = [_flat(name, table) for name, table in sorted(tables.items())]
    for name in [name for name in parts[0].colnames if parts[0][name].unit is not None]:
        columns = [part[name] for part in parts]
        unit = columns[0].unit
        if all(column.unit.is_equivalent(unit) for column in columns):
            for column in columns:
                column.convert_unit_to(unit)
        else:
            for part in parts:
                _unit_as_column(part, name)
    whole = vstack(parts, metadata_conflicts="silent")
    places = sorted(name for name in whole.colnames if name.startswith(("member", "spectrum")))
    return whole[["file", *places, *(name for name in whole.colnames[1:] if name not in places)]]


def _flat(name: str, table: QTable) -> Table:
    """With a column for each axis of a cube, and all digits."""
    flat = Table(table, meta={})
    flat.meta.clear()
    if "spectrum" in flat.colnames and flat["spectrum"].ndim > 1:
        flat.add_columns(
            list(flat["spectrum"].T),
            names=[f"spectrum_{k}" for k in range(flat["spectrum"].shape[1])],
        )
        del flat["spectrum"]
    for column in flat.itercols():
        column.format = None
    flat.add_column(Column(np.full(len(flat), name)), 0, "file")
    return flat


def _unit_as_column(table: Table, name: str) -> None:
    text, table[name].unit = table[name].unit.to_string(), None
    if not name.endswith("error"):  # an error is in the unit of its value
        table.add_column(
            Column(np.full(len(table), text or "1")), table.index_column(name) + 1, f"{name}_unit"
        )


def write_catalogue(table: Table, path: Path, *, overwrite: bool) -> None:
    """In the format of the name's ending."""
    kind, table = FORMATS[path.suffix.lower()], table.copy()
    for name in table.colnames:
        unit = table[name].unit
        if unit is not None and (kind == "ascii.csv" or (kind == "fits" and not _suits_fits(unit))):
            _unit_as_column(table, name)
    for name in [name for name in table.colnames if table[name].dtype.kind == "U"]:
        texts = [_as_text(text, kind) for text in table[name].tolist()]
        table.replace_column(name, Column(texts, dtype=str))
    with atomic(path, overwrite=overwrite) as stream:
        if kind == "fits":
            table.write(stream, format=kind)
        else:
            table.write(text := io.StringIO(), format=kind)
            stream.write(text.getvalue().encode("utf-8", "backslashreplace"))


def _suits_fits(unit: u.UnitBase) -> bool:
    try:
        return bool(unit.to_string("fits") is not None)
    except ValueError:
        return False


def _as_text(text: str, kind: str) -> str:
    """FITS holds only ASCII, and a spreadsheet runs a cell that starts as a formula does."""
    if kind == "fits":
        return text.encode("ascii", "backslashreplace").decode()
    return "'" + text if kind == "ascii.csv" and text.startswith((*"=+-@\t\r",)) else text
