"""Spectra in text tables, with or without names, titles and comments."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from specutils import Spectrum

from . import names as naming
from . import units
from .guard import opened
from .options import NotASpectrumError, Options, assume
from .tables import from_columns, from_table, pick_columns
from .text_cells import Dialect, decode, find_dialect, uncommented

# A large file with no table in so much of its start is refused unread.
PREVIEW_BYTES = 1 << 20
# Each line takes some hundreds of bytes to parse.
MAX_LINES = 3_000_000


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


def read_text(lines: list[str], options: Options) -> list[Spectrum]:
    """The spectrum in the lines of a text table."""
    if (table := described_table(lines)) is not None:
        return from_table(table, options)
    dialect = find_dialect(lines, options.decimal)
    rows, width = _data_rows(lines, dialect)
    preamble = [line for line in lines[: rows[0].line - 1] if line.strip()]
    labels = _header(preamble, dialect, width)
    # Columns that are empty throughout come from leading, trailing or doubled separators.
    kept = [i for i in range(width) if labels[i][0] or any(row.cells[i] for row in rows)]
    names, stated = [labels[i][0] for i in kept], [labels[i][1] for i in kept]
    picked = pick_columns(names, stated, options, by_position=True)

    def values(column: int) -> np.ndarray:
        parsed = [dialect.number(row.cells[kept[column]]) for row in rows]
        if None in parsed and options.decimal is None:
            # A spreadsheet may leave one column, held as text, with the other decimal mark.
            other = [dialect.other_mark().number(row.cells[kept[column]]) for row in rows]
            parsed = parsed if None in other else other
        if None in parsed:
            line, cells = rows[parsed.index(None)]
            cell = cells[kept[column]]
            if column == picked.get("mask") and cell.lower() in ("true", "false"):
                return np.array([row.cells[kept[column]].lower() != "false" for row in rows])
            raise ValueError(
                f"line {line}: {cell!r} is not a number; correct it or empty the cell."
            )
        return np.array(parsed)

    return from_columns(names, stated, values, picked, options, {"comments": preamble})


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
    if first > skip and any(
        dialect.number(cell) is not None and re.search(r"\d", cell)
        for cell in rows[first - 1].cells
    ):
        assume(f"Line {rows[first - 1].line} has numbers, but was taken as a title")
    if last + 1 < len(rows):
        assume(f"The text from line {rows[last + 1].line} on is no data, and was ignored")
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


def _header(preamble: list[str], dialect: Dialect, width: int) -> list[tuple[str, Any]]:
    """Each column's name and unit, from the nearest line that names an axis or a flux."""
    candidates = []
    for line in preamble:
        comment = uncommented(line)
        text = re.sub(
            r"^\s*(columns?|fields?)\s*[:=]", "", line if comment is None else comment, flags=re.I
        )
        for cells in _splittings(text, dialect, width):
            if not any(re.search(r"\d", cell) and not dialect.is_text(cell) for cell in cells):
                candidates.append((cells, comment is None))
    for place in reversed(range(len(candidates))):
        labels = [_label(cell) for cell in candidates[place][0]]
        roles = [naming.role(name) for name, _ in labels]
        if {"axis", "flux"} <= set(roles) or (
            candidates[place][1]
            and {"axis", "flux"} & set(roles)
            and not _is_units(candidates[place][0])
        ):
            below = candidates[place + 1][0] if place + 1 < len(candidates) else []
            if _is_units(below):
                return [
                    (name, unit.strip("()[] ") or own)
                    for (name, own), unit in zip(labels, below, strict=True)
                ]
            return labels
    if candidates and candidates[-1][1] and all(candidates[-1][0][1:]):
        return [_label(cell) for cell in candidates[-1][0]]
    return [("", None)] * width


def _is_units(cells: list[str]) -> bool:
    return any(units.is_spectral(units.parse(cell.strip("()[] "))) for cell in cells)


def _splittings(text: str, dialect: Dialect, width: int) -> list[list[str]]:
    """The line as ``width`` cells, if some usual way of splitting it gives that many."""
    own = dialect.split(text)
    ways = [
        own if any(own[width:]) else own[:width],
        re.findall(r"[^\s(\[]+(?:\s*[(\[][^\]]*?[)\]]+(?=\s|$))?|[(\[].*?[)\]](?=\s|$)", text),
        *(re.split(separator, text.strip()) for separator in (r"\s*\t\s*|\s{2,}", r"\s*,\s*")),
    ]
    if dialect.separator is None and re.search(r"\s[(\[]", text):
        ways.pop(0)  # it would count a unit as a column
    return [cells for cells in ways if len(cells) == width][:1]


def _label(cell: str) -> tuple[str, Any]:
    """Split "flux (Jy)", "flux/Jy" or "flux_erg_per_s_cm2_angstrom" into name and unit."""
    cell = cell.strip().strip("'")
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", cell) or re.fullmatch(
        r"(.+?)\s*[/,]\s*(.+)", cell
    ):
        return match[1], match[2]
    parts = re.split(r"[_ ]+", cell)
    for cut in range(1, len(parts)):
        name, tail = "_".join(parts[:cut]), " ".join(parts[cut:])
        above, _, below = tail.partition(" per ")
        unit = units.parse(f"{above}/({below.replace(' per ', ' ')})" if below else above)
        role = naming.role(name)
        # A single letter is more often a band or an arm than a unit.
        if (
            unit is not None
            and role
            and (
                units.is_spectral(unit)
                if role == "axis"
                else len(tail) > 1 and not tail.isdigit() and unit != ""
            )
        ):
            return name, unit
    return cell, None
