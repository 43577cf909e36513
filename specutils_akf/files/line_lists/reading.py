"""Read a file that lists lines, in whichever format its text shows."""

import zlib
from pathlib import Path

from astropy.table import Table

from ...adapters.line_list import LineList
from ..checks.guard import opened
from ..options import NotASpectrumError
from ..readers.text.cells import decode
from .delimited import Header, find_header, implied_header, read_delimited
from .headings import SPECIES_HEADINGS, headings_among
from .moog import is_moog, read_moog
from .table import from_table
from .text import Line, filled_lines

# Some 200,000 rows, which is far more than can be fitted.
MAX_BYTES = 1 << 24


def read_line_list(path: Path) -> LineList:
    """The lines of a CSV, ECSV or MOOG file."""
    try:
        return _from_text(_text_of(path))
    except ValueError as error:
        raise ValueError(f"The line list {path} cannot be used. {error}") from None


def _text_of(path: Path) -> list[str]:
    try:
        with opened(path) as stream:
            data = stream.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(f"It is over {MAX_BYTES >> 20} MB; keep only the lines to measure.")
        if not data.startswith(b"SIMPLE  ="):
            return decode(data, None)
    except (NotASpectrumError, EOFError, zlib.error):
        pass
    raise ValueError("It is not readable text; save it as CSV or ECSV.")


def _from_text(texts: list[str]) -> LineList:
    if texts[0].startswith("# %ECSV"):
        return from_table(Table.read(texts, format="ascii.ecsv"))
    lines = filled_lines(texts)
    header = find_header(lines)
    has_moog_rows = is_moog(lines)
    if has_moog_rows and not _heads_every_row(header, lines):
        table, body = read_moog(lines)
    elif header := header or implied_header(lines):
        table, body = read_delimited(lines, header)
        has_moog_rows &= bool(headings_among(header.headings[1:2], SPECIES_HEADINGS))
    else:
        raise ValueError(
            "It has no column of wavelengths, and no rows as MOOG's. Start it with headings such "
            "as 'name,wave_vac' or 'species,wave_air_nm'."
        )
    numbers = [line.number for line in body]
    not_remarks = {*numbers, header.number if header and not has_moog_rows else 0}
    table.meta["comments"] = [line.text for line in lines if line.number not in not_remarks]
    labels = [f"line {number}" for number in numbers]
    return from_table(table, labels, usual_medium="air" if has_moog_rows else None)


def _heads_every_row(header: Header | None, lines: list[Line]) -> bool:
    """Whether a line above MOOG's rows is the headings of their columns, and not a mere title."""
    if header is None:
        return False
    rows = [line for line in lines if line.number > header.number and not line.is_comment]
    return all(len(row.text.split()) == len(header.headings) for row in rows)
