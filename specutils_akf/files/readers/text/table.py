"""Spectra in text tables, with or without names, titles and comments."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from ...checks.guard import opened
from ...options import NotASpectrumError, Options, warn_assumption
from ...raw import Column, RawSpectrum
from ..fits.rows import is_axis
from ..tables import column_sets, from_columns, from_table, linear_axis, pick_columns
from .cells import Dialect, decode, find_dialect, uncommented
from .header import column_labels, declared_unit, label

# A large file with no table in so much of its start is refused unread.
PREVIEW_BYTES = 1 << 20
# Each line takes some hundreds of bytes to parse.
MAX_LINES = 3_000_000
# Formats that look like a table of columns and are none, by the start of their text.
_UNREAD = {
    "packed JCAMP-DX": r"(?s).*##XYDATA *= *\(X\+\+",
    "SNID template": r" *\d+ +\d+ +[\d.]+ +[\d.]+ +\d+ +\S*[A-Za-z]\S* +-?[\d.]+ +[A-Za-z]",
    "LSD profile": r"(?i)\*+.*\bLSD\b|.*\n *\d+ +[2-8] *\n *-\d",
}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_lines(path: Path, options: Options) -> list[str]:
    """The decoded lines of a file, which may be compressed."""
    with opened(path) as stream:
        start = stream.read(PREVIEW_BYTES)
        if len(start) == PREVIEW_BYTES and not start.startswith(b"# %ECSV"):
            find_dialect(decode(start, options.encoding, whole=False), options.decimal)
        data = start + stream.read()
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise ValueError(f"it has more than the limit of {MAX_LINES:,} lines. Save it as FITS.")
    return decode(data, options.encoding)


def described_table(lines: list[str]) -> Table | None:
    """The table in ECSV or IPAC text, which astropy reads; None for other text."""
    first = next((line for line in lines if line.strip() and not line.startswith("\\")), "")
    if first.startswith("# %ECSV"):
        return Table.read(lines, format="ascii.ecsv")
    bars = [line.startswith("|") for line in lines if line.strip()]
    if first.startswith("|") and not bars[-1] and "|" not in "".join(lines[-3:]):
        return Table.read(lines, format="ascii.ipac")
    return None


def read_text(lines: list[str], options: Options) -> list[RawSpectrum]:
    """The spectrum in the lines of a text table."""
    if (table := described_table(lines)) is not None:
        return from_table(table, options)
    for name, start in _UNREAD.items():
        if not options.selects and re.match(start, "\n".join(lines[:100])):
            raise ValueError(f"it is a {name} file, which is not read; export it as plain columns.")
    dialect = find_dialect(lines, options.decimal)
    rows, width = _data_rows(lines, dialect)
    preamble = [line for line in lines[: rows[0].line - 1] if line.strip()]
    if matrix := _as_matrix(rows, dialect, preamble, options):
        return [matrix]
    # Up to the last of JCAMP-DX's keys, lines are keys and values, and not the columns' names.
    keys = [i for i, line in enumerate(preamble) if re.match(r"(?i)\W*([XY]UNITS?|XYDATA)\b", line)]
    labels = column_labels(preamble[max(keys, default=-1) + 1 :], dialect, width)
    # Columns that are empty throughout come from leading, trailing or doubled separators.
    kept = [i for i in range(width) if labels[i][0] or any(row.cells[i] for row in rows)]
    names, stated = [labels[i][0] for i in kept], [labels[i][1] for i in kept]
    sets = [
        pick_columns(names, stated, options, own, by_position=True)
        for own in column_sets(names, options, {})
    ]
    for picked, role in itertools.product(sets, ("axis", "flux")):
        stated[picked[role]] = stated[picked[role]] or declared_unit(preamble, role)

    def values(column: int) -> np.ndarray:
        parsed = [dialect.number(row.cells[kept[column]]) for row in rows]
        if None in parsed and options.decimal is None:
            # A spreadsheet may leave one column, held as text, with the other decimal mark.
            other = [dialect.other_mark().number(row.cells[kept[column]]) for row in rows]
            parsed = parsed if None in other else other
        if None in parsed:
            line, cells = rows[parsed.index(None)]
            cell = cells[kept[column]]
            if column == sets[0].get("mask") and cell.lower() in ("true", "false"):
                return np.array([row.cells[kept[column]].lower() != "false" for row in rows])
            raise ValueError(
                f"line {line}: {cell!r} is not a number; correct it or empty the cell."
            )
        return np.array(parsed)

    def column(i: int) -> Column:
        return Column(values(i), names[i], stated[i])

    meta = {"comments": preamble}
    return [one for picked in sets for one in from_columns(names, column, picked, options, meta)]


def _as_matrix(
    rows: list[_Row], dialect: Dialect, preamble: list[str], options: Options
) -> RawSpectrum | None:
    """A stack, if the first row is an axis and each further one a spectrum. Rows may have names."""

    def numbers(cells: list[str]) -> np.ndarray:
        return np.array([dialect.number(cell) for cell in cells], float)

    corner, *head = rows[0].cells
    named = not corner or dialect.is_text(corner)
    axis = numbers(head if named else rows[0].cells)
    stop = np.count_nonzero(np.isfinite(axis))  # a separator may end each line
    if len(rows) < 2 or options.selects or not (is_axis(axis) and np.isfinite(axis[:stop]).all()):
        return None
    if is_axis(numbers([row.cells[0] for row in rows])):
        return None
    for line, cells in rows[1:]:
        if text := next((c for c in cells[named:] if dialect.number(c) is None), None):
            raise ValueError(
                f"line {line}: {text!r} is not a number; correct it or empty the cell."
            )
    flux = np.array([numbers(row.cells[named:])[:stop] for row in rows[1:]])
    warn_assumption("The first row was taken as the axis, and each further row as a spectrum")
    name, unit = label(corner if named else "")
    column = linear_axis(
        Column(axis[:stop], name, unit or declared_unit(preamble, "axis")), options
    )
    meta: dict[str, Any] = {"comments": preamble}
    meta |= {"names": [row.cells[0] for row in rows[1:]]} if named else {}
    flux = flux[0] if len(flux) == 1 else flux
    return RawSpectrum(column, Column(flux, unit=declared_unit(preamble, "flux")), meta=meta)


def _data_rows(lines: list[str], dialect: Dialect) -> tuple[list[_Row], int]:
    """The rows from the first of numbers to the last, all of one width."""
    rows = [
        _Row(number, cells)
        for number, line in enumerate(lines, 1)
        if uncommented(line) is None and any(cells := dialect.split(line))
    ]

    def pattern(row: _Row) -> tuple[bool, ...]:
        """Which cells are text."""
        return tuple(map(dialect.is_text, row.cells))

    sample = Counter(
        pattern(row) for row in rows[:: 1 + len(rows) // 300] if pattern(row).count(False) > 1
    )
    if not sample:
        raise NotASpectrumError("it has no rows of two or more numbers.")
    usual = sample.most_common(1)[0][0]
    width = (
        len(usual)
        if dialect.separator is None
        else max(len(p) for p in sample if p[: len(usual)] == usual)
    )

    def is_data(row: _Row, at_end: bool) -> bool:
        """Whether a row is meant as data, even if one of its numbers is mistyped.

        At the end, a row that starts with a word is a total.
        """
        cells = [cell for cell, is_text in zip(row.cells, usual, strict=False) if not is_text]
        numbers = [c for c in cells if not dialect.is_text(c) and re.search(r"\d", c)]
        words = [c for c in cells if dialect.is_text(c) and not re.match(r"\W*\d", c)]
        mistyped = len(words) == 1 and len(numbers) > 1 and len(row.cells) == width
        return bool(numbers) and (not words or (mistyped and not (at_end and words[0] == cells[0])))

    # A first line of other length is a count of rows, or a date.
    skip = len(rows[0].cells) != width and (dialect.separator is None or len(rows[0].cells) == 1)
    first = next(i for i in range(skip, len(rows)) if is_data(rows[i], at_end=False))
    last = next(i for i in reversed(range(len(rows))) if is_data(rows[i], at_end=True))
    above = rows[first - 1].cells if first else []
    if len(above) > 1 and any(re.search(r"\d", c) and not dialect.is_text(c) for c in above):
        if first > 1 and len(above) == width and pattern(rows[first - 2]) == (True,) * width:
            first -= 1  # it follows the names, so it is data with a mistake
        else:
            warn_assumption(f"Line {rows[first - 1].line} has numbers, but was taken as a title")
    if last + 1 < len(rows):
        warn_assumption(f"The text from line {rows[last + 1].line} on is no data, and was ignored")
    repeated = [row.cells for row in rows[:first]]
    data = [row for row in rows[first : last + 1] if row.cells not in repeated]
    for line, cells in data:
        if any(cells[width:]) or (
            len(cells) < width
            and (dialect.separator is None or (line == data[-1].line and len(cells) < len(usual)))
        ):
            raise ValueError(
                f"line {line} has {len(cells)} values where others have {width}. Complete it, "
                "with nan for a missing value, or remove it."
            )
        cells += [""] * (width - len(cells))
    return data, width
