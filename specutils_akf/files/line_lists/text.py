"""The lines of a text file that lists spectral lines, and the table that is made of them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..readers.text.cells import Dialect

_COMMENT = re.compile(r'\s*"?(#|%|!|//)+')


class Line(NamedTuple):
    """A line of a file, numbered from 1. The ``text`` of a comment is without its mark."""

    number: int
    text: str
    is_comment: bool


def filled_lines(texts: Sequence[str]) -> list[Line]:
    """The lines that hold more than separators and rules."""
    lines = []
    for number, text in enumerate(texts, 1):
        mark = _COMMENT.match(text)
        if text.strip(' \t,;|"-=+:'):
            lines.append(Line(number, text[mark.end() :] if mark else text, mark is not None))
    return lines


def table_of(
    headings: Sequence[str], rows: Sequence[Sequence[str]], separator: str | None
) -> Table:
    """A table of these cells, with numbers where a column has nothing else, and empty ones masked.

    A column that has no heading is called column_1 or the like, and is dropped if it is empty.
    """
    marks = _decimal_marks([cell for row in rows for cell in row], separator)
    table = Table()
    for place, (heading, cells) in enumerate(zip(headings, zip(*rows, strict=True), strict=True)):
        if heading in table.colnames:
            raise ValueError(f"Two columns have the heading {heading!r}; rename one.")
        if heading or any(cells):
            table[heading or f"column_{place + 1}"] = _column(cells, marks)
    return table


def _decimal_marks(cells: list[str], separator: str | None) -> str:
    """The marks to try, in order. There are none if 1,083 could be a thousand or about one."""
    point, comma = Dialect(None, "."), Dialect(None, ",")
    readable = {(point.number(cell) is not None, comma.number(cell) is not None) for cell in cells}
    if (True, False) in readable:
        return ".,"
    if (False, True) in readable:
        return ",."
    if not any("," in cell and comma.number(cell) is not None for cell in cells):
        return "."
    return "," if separator == ";" else ""


def _column(cells: Sequence[str], marks: str) -> Column:
    values, missing = np.array(cells), np.array([not cell for cell in cells])
    for mark in marks or ("" if "," in "".join(cells) else "."):
        numbers = [Dialect(None, mark).number(cell) for cell in cells]
        # "Na" is sodium, though it may also mean "not available".
        if None not in numbers and "Na" not in cells:
            values = np.array(numbers, float)
            missing = np.isnan(values)
            if all(re.fullmatch(r"[-+]?\d{1,15}|", cell) for cell in cells):
                values = np.where(missing, 0, values).astype(int)
            break
    return MaskedColumn(values, mask=missing) if missing.any() else Column(values)
