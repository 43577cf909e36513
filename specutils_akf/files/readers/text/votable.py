"""Spectra in VOTables, which astropy parses once they are known to be safe to parse."""

import io
import math
import re
from typing import Any, NoReturn
from xml.parsers import expat

from ....recording import recorded
from ...checks.guard import MAX_TEXT_BYTES
from ...options import NotASpectrumError, Options, option
from ...raw import RawSpectrum
from ..tables import from_each, from_table

# astropy makes room for rows in chunks of this many, and for this many bytes a value at most.
CHUNK = 256
VALUE_BYTES = 16


class _Scan:
    """A pass over the XML that expands nothing, and refuses what would be expanded or fetched."""

    def __init__(self, limit: float) -> None:
        self.limit, self.root = limit, ""
        self.earlier = self.values = self.rows = self.claimed = 0

    def refuse_entities(self, *_: Any) -> NoReturn:
        raise ValueError("it declares XML entities, which are never expanded; remove its DOCTYPE.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.root = self.root or tag
        if self.root != "VOTABLE":
            raise NotASpectrumError(f"it is XML, but no VOTable: its root is <{self.root}>.")
        if tag == "STREAM" and any(key.endswith("href") for key in attributes):
            raise ValueError(
                "its data are in another file or at a web address, which is never fetched; "
                "download that, and read it instead."
            )
        size = math.prod(int(n) for n in re.findall(r"\d+", attributes.get("arraysize", "")))
        if tag == "TABLE":
            self.earlier, self.rows = self._total(), 0
            self.values *= "ref" in attributes  # it then has the fields of an earlier table
            self.claimed = int(re.sub(r"\D", "", attributes.get("nrows", "")) or 0)
        self.earlier += size * (tag == "PARAM")
        self.values += size * (tag == "FIELD")
        self.rows += tag == "TR"
        if self._total() * VALUE_BYTES > self.limit:
            raise ValueError(
                f"its tables claim more than the size limit of {self.limit / 1e9:.3g} GB; save "
                f"them as FITS, or check {option('max_bytes')}."
            )

    def _total(self) -> int:
        return self.earlier + self.values * max(self.rows, self.claimed, CHUNK)


def read_votable(data: bytes, options: Options) -> list[RawSpectrum]:
    """The spectra in every table that has any."""
    from astropy.io import votable

    scan, parser = _Scan(min(options.max_bytes, VALUE_BYTES * MAX_TEXT_BYTES)), expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = scan.refuse_entities, scan.start
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise ValueError(f"its XML is damaged or cut short ({error}); download it again.") from None
    with recorded():  # of departures from the standard
        tables = list(votable.parse(io.BytesIO(data), verify="ignore").iter_tables())
    if not tables:
        raise NotASpectrumError("it is a VOTable with no table.")
    return from_each(tables, _read_table, options)


def _read_table(table: Any, options: Options) -> list[RawSpectrum]:
    with recorded():
        plain = table.to_table(use_names_over_ids=True)
    return from_table(plain, options)
