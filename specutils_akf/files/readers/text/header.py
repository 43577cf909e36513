"""Column names and units, from the lines above a text table."""

import re
from typing import Any

from ... import names as naming
from ...assembly import units
from .cells import Dialect, uncommented

_NUMBERED = re.compile(
    r"\W*(?:col(?:umn)?\.? *\d+ *[:=.)-]?|\d\d? *[:=.)-](?= *[a-z])) *(.+)", re.I
)
_SENTENCE = re.compile(r"(?i)([a-z_][\w ]*?) *(?:\bin units of|\bin\b|_?units? *[:=]) *([^,;]+)")
_JCAMP = {"axis": "XUNIT", "flux": "YUNIT"}


def column_labels(preamble: list[str], dialect: Dialect, width: int) -> list[tuple[str, Any]]:
    """Each column's name and unit, from the nearest line that names an axis or a flux."""
    numbered = [match[1] for line in preamble if (match := _NUMBERED.fullmatch(line))]
    if len(numbered) == width:  # a line for each column
        return [label(text) for text in numbered]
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
        labels = [label(cell) for cell in candidates[place][0]]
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
    if candidates and not candidates[-1][1] and _is_units(candidates[-1][0][:1]):
        return [("", cell.strip("()[] ")) for cell in candidates[-1][0]]
    if candidates and candidates[-1][1] and all(candidates[-1][0][1:]):
        return [label(cell) for cell in candidates[-1][0]]
    return [("", None)] * width


def declared_unit(preamble: list[str], role: str) -> Any:
    """From a line such as JCAMP-DX's "XUNITS 1/CM", or "Flux and error in Jy, dereddened"."""
    for line in preamble:
        if match := re.fullmatch(rf"\W*{_JCAMP[role]}S?[\s:=,;]+(.*?)[\s,;]*", line, re.I):
            return match[1].strip("'\" ")
    for line in preamble:
        for name, text in re.findall(_SENTENCE, line):
            unit = units.parse(text.strip("()[] ") if text[0] in "([" else text.strip(" ."))
            is_apt = units.is_spectral(unit) if role == "axis" else unit not in (None, "")
            if naming.role(name.split()[0]) == role and is_apt and not re.match(r"[\d.]+ ", text):
                return unit
    return None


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


def label(cell: str) -> tuple[str, Any]:
    """Split "flux (Jy)", "flux/Jy" or "flux_erg_per_s_cm2_angstrom" into name and unit."""
    cell = re.sub(r"(?i)[,; ]+(?:units? *[:=]|in ) *", ", ", cell.strip().strip("'"), count=1)
    if re.search("[/-]", cell) and units.is_spectral(units.parse(cell)):  # such as km/s-LSR
        return "", cell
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
