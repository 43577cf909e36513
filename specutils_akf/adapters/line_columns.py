"""The numbers of many lines as columns, since a cube has too many rows for an object each."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ..methods.lines.records import Line

# The fields of a `Line` that are one number, as a structured type.
NUMBERS = np.dtype(
    [field for field in Line.__annotations__.items() if field[1] in (float, int, bool)]
)
# In a record, this name's index is that of a line without a name.
NO_NAME = -1
RECORD = np.dtype([*NUMBERS.descr, ("name_index", int)])
_numbers_of = attrgetter(*(NUMBERS.names or ()))


def as_records(lines: Sequence[Line]) -> np.ndarray:
    """A `RECORD` for each line that was observed."""
    records = [
        (*_numbers_of(line), NO_NAME if line.name_index is None else line.name_index)
        for line in lines
        if line.name_index is None or line.pixel >= 0 or not np.isnan(line.flux)
    ]
    return np.array(records, RECORD)


class LineColumns:
    """Collects the records of one spectrum after another, and hands them over column by column.

    By default a column has a row for each record. After `arrange`, it has one for each spectrum
    and name, with the defaults of `Line` where there is no record.
    """

    def __init__(self) -> None:
        self._bytes = {name: bytearray() for name in RECORD.names or ()}
        self._spectra: list[tuple[int, int]] = []
        self._counts: list[int] = []
        self._names: np.ndarray | None = None
        self._rows = np.zeros(0, int)

    def add(self, owner: int, number: int, records: np.ndarray) -> None:
        """Take those of the spectrum with this ``number`` in a source."""
        self._spectra.append((owner, number))
        self._counts.append(records.size)
        for name, held in self._bytes.items():
            held += records[name].tobytes()

    def observed_names(self) -> np.ndarray:
        """The indices of the names that have a record in any spectrum, in rising order."""
        return np.unique(self._stored("name_index"))

    def arrange(self, names: np.ndarray) -> None:
        """Give each spectrum a row for each of these rising indices, which hold all observed."""
        first_rows = np.repeat(np.arange(len(self._counts)) * names.size, self._counts)
        self._rows = first_rows + np.searchsorted(names, self._stored("name_index"))
        self._names = names

    def labels(self) -> np.ndarray:
        """For each row, its source and the number of its spectrum in that."""
        counts = self._counts if self._names is None else self._names.size
        return np.repeat(np.array(self._spectra, int).reshape(-1, 2), counts, axis=0)

    def pop(self, name: str) -> np.ndarray:
        """One field for each row. It is let go here, so that a table takes its place in memory."""
        stored = self._stored(name)
        del self._bytes[name]
        if self._names is None:
            return stored
        if name == "name_index":
            return np.tile(self._names, len(self._spectra))
        column = np.full(len(self._spectra) * self._names.size, getattr(Line(), name), stored.dtype)
        column[self._rows] = stored
        return column

    def _stored(self, name: str) -> np.ndarray:
        return np.frombuffer(self._bytes[name], RECORD[name])
