"""Line lists in delimited text: CSV as spreadsheets save it, or columns between spaces."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from astropy.table import Table

from ..readers.text.cells import Dialect
from .headings import place_heading
from .text import Line, table_of

# Two spaces stand for any wider gap, so that a name may hold one space. None is any white space.
WIDE_GAP = "  "
SEPARATORS = ("\t", ";", "|", ",", WIDE_GAP, None)
# The headings are looked for in so many lines that are no comments.
MAX_TITLE_LINES = 30


class Header(NamedTuple):
    """The headings of the columns, their separator, and the number of their line, or 0."""

    headings: list[str]
    separator: str | None
    number: int


def find_header(lines: Sequence[Line]) -> Header | None:
    """The line with a heading of wavelengths. It may be the comment before the first row."""
    body = [line for line in lines if not line.is_comment][:MAX_TITLE_LINES]
    if not body:
        return None
    comments = [line for line in lines if line.number < body[0].number]
    with_row_below = [*pairwise(body), *((comment, body[0]) for comment in reversed(comments))]
    for line, below in with_row_below:
        for header in _as_headers(line):
            if _fits(header, below):
                return header
    # The first row is faulty, and reading it will say how.
    return next((header for line in body for header in _as_headers(line)), None)


def implied_header(lines: Sequence[Line]) -> Header | None:
    """Headings for a file without any, if its first row is a wavelength with at most a name."""
    first = next((line for line in lines if not line.is_comment), None)
    if first is None:
        return None
    for separator in SEPARATORS:
        cells = _split(first.text, separator)
        headings = ["wavelength" if _is_number(cell) else "name" for cell in cells]
        if sorted(headings) in (["wavelength"], ["name", "wavelength"]):
            return Header(headings, separator, 0)
    return None


def read_delimited(lines: Sequence[Line], header: Header) -> tuple[Table, list[Line]]:
    """The table below a header, and the line of each of its rows."""
    body = [line for line in lines if line.number > header.number and not line.is_comment]
    if not body:
        raise ValueError("It has headings but no rows; list at least one line.")
    width, rows = len(header.headings), []
    for line in body:
        cells = _split(line.text, header.separator)
        # Between spaces, there is no telling which cell is the missing one.
        is_short = len(cells) < width and header.separator in (WIDE_GAP, None)
        if any(cells[width:]) or is_short:
            raise ValueError(
                f"Line {line.number} has {len(cells)} cells, for the columns {header.headings}. "
                "Give each column one cell, with quotes around any that holds a space or a comma."
            )
        rows.append((cells + [""] * width)[:width])
    return table_of(header.headings, rows, header.separator), body


def _as_headers(line: Line) -> Iterator[Header]:
    for separator in SEPARATORS:
        headings = _split(line.text, separator)
        if separator is None:  # a unit in brackets belongs to the word before it
            headings = _split(re.sub(r"\s+(?=[(\[])", "_", line.text), None)
        if (separator is None or separator in line.text) and any(map(place_heading, headings)):
            yield Header(headings, separator, line.number)


def _fits(header: Header, row: Line) -> bool:
    """Whether a row has a cell for each heading, and a number under one of wavelengths."""
    cells = _split(row.text, header.separator)
    if header.separator in (WIDE_GAP, None) and len(cells) != len(header.headings):
        return False
    pairs = zip(header.headings, cells, strict=False)
    return any(place_heading(heading) and _is_number(cell) for heading, cell in pairs)


def _split(text: str, separator: str | None) -> list[str]:
    if separator == WIDE_GAP:
        text, separator = re.sub(r"\s{2,}|\t", "\t", text.strip()), "\t"
    return Dialect(separator, ".").split(text)


def _is_number(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not Dialect(None, ".").is_text(cell)
