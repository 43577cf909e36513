"""Line lists for MOOG (Sneden 1973), the program for stellar abundances.

After a title, each row has a wavelength in Angstroms in air, a species such as 26.0, an excitation
potential in eV, and gf or its logarithm. A van der Waals damping parameter, a dissociation energy
in eV, an equivalent width in mA and a comment may follow. The numbers are in seven fields of ten
characters, which may be blank, or else are all given, between spaces.
"""

import re
from collections.abc import Sequence

import astropy.units as u
from astropy.table import Table

from .text import Line, table_of

REQUIRED = ("wavelength", "species", "excitation_potential", "log_gf")
OPTIONAL = ("damping", "dissociation_energy", "listed_equivalent_width")
# For optional numbers that are neither all given nor in their fields, and so could be any of them.
UNPLACED = ("column_5", "column_6")
UNITS = {
    "wavelength": u.AA,
    "excitation_potential": u.eV,
    "dissociation_energy": u.eV,
    "listed_equivalent_width": u.mAA,
}
FIELD_WIDTH = 10
FIELDS = len(REQUIRED) + len(OPTIONAL)

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
# An atom or a molecule, and after the point its charge and isotopes.
_SPECIES = re.compile(r"0*[1-9]\d{0,4}\.([0-3]\d*)?")


def is_moog(lines: Sequence[Line]) -> bool:
    """Whether the first row, or that after a title, is one of MOOG's."""
    return any(_row(line.text) for line in [line for line in lines if not line.is_comment][:2])


def read_moog(lines: Sequence[Line]) -> tuple[Table, list[Line]]:
    """The table, and the line of each of its rows."""
    body = [line for line in lines if not line.is_comment]
    if _is_title(body[0].text):
        body = body[1:]
    rows = [_checked_row(line) for line in body]
    headings = [
        h for h in (*REQUIRED, *OPTIONAL, *UNPLACED, "comment") if any(h in r for r in rows)
    ]
    table = table_of(headings, [[row.get(h, "") for h in headings] for row in rows], None)
    for heading in UNITS.keys() & headings:
        table[heading].unit = UNITS[heading]
    # Logarithms are not written with exponents, and some of them are negative.
    if min(table["log_gf"]) > 0 and any(re.search("[eEdD]", row["log_gf"]) for row in rows):
        table.rename_column("log_gf", "gf")
    return table, body


def _is_title(text: str) -> bool:
    """A line that starts with two numbers is a row, even if it is a faulty one."""
    words = text.split()
    return not (_row(text) or (len(words) > 1 and all(map(_NUMBER.fullmatch, words[:2]))))


def _checked_row(line: Line) -> dict[str, str]:
    row = _row(line.text)
    if row is None:
        raise ValueError(
            f"Line {line.number}, {line.text.strip()!r:.60}, is no row of a MOOG list. Give a "
            "wavelength, a species such as 26.0, an excitation potential and log gf, or start the "
            "line with #."
        )
    if row["wavelength"].startswith("-"):
        raise ValueError(
            f"Line {line.number} has a negative wavelength, which in MOOG marks a part of a blend. "
            "Keep one row for the whole blend, or drop the sign to measure the part by itself."
        )
    return row


def _row(text: str) -> dict[str, str] | None:
    row = _in_fields(text) or _between_spaces(text)
    return row if row and _SPECIES.fullmatch(row["species"]) else None


def _in_fields(text: str) -> dict[str, str] | None:
    """The cells of a row whose numbers each lie in their own field. Full fields may touch."""
    row = {}
    for place, heading in enumerate(REQUIRED + OPTIONAL):
        start = place * FIELD_WIDTH
        cell = text[start : start + FIELD_WIDTH]
        is_cut = re.fullmatch(r"\S[\d.]", text[max(start - 1, 0) : start + 1]) and " " in cell
        if _NUMBER.fullmatch(cell.strip()) and not is_cut:
            row[heading] = cell.strip()
        elif heading in REQUIRED or is_cut or _NUMBER.fullmatch((cell.split() or [""])[0]):
            return None
        elif cell.strip():
            return row | {"comment": text[start:].strip()}
    comment = text[FIELDS * FIELD_WIDTH :]
    if "\t" in text or re.fullmatch(r"\d[\d.]+", text[FIELDS * FIELD_WIDTH - 1 :][:2]):
        return None
    return row | ({"comment": comment.strip()} if comment.strip() else {})


def _between_spaces(text: str) -> dict[str, str] | None:
    words = text.split()
    count = next((n for n, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words))
    count = min(count, FIELDS)
    if count < len(REQUIRED):
        return None
    headings = REQUIRED + (OPTIONAL if count == FIELDS else UNPLACED)
    row = dict(zip(headings, words[:count], strict=False))
    return row | ({"comment": " ".join(words[count:])} if words[count:] else {})
