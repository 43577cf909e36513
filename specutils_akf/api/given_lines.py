"""Whatever a caller gives as ``at``, as a `LineList`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import astropy.units as u
from astropy.table import Table

from ..adapters.line_list import LineList, from_mapping
from ..files.line_lists.reading import read_line_list
from ..files.line_lists.table import from_table
from .line_list import KINDS, common_lines


class DataFrame(Protocol):
    """What marks a table of pandas, which is never imported."""

    columns: Any
    iloc: Any


LinesLike: TypeAlias = (
    Mapping[str, u.Quantity] | LineList | Table | DataFrame | str | os.PathLike[str]
)


def as_line_list(at: LinesLike) -> LineList:
    """The lines of a mapping, a table, a file, or one of the kinds of `common_lines`."""
    if isinstance(at, LineList):
        return at
    if isinstance(at, str) and at in KINDS:
        return from_mapping(common_lines(at))
    if isinstance(at, str | os.PathLike):
        if not (path := Path(at).expanduser()).is_file():
            raise FileNotFoundError(
                f"There is no file {os.fspath(at)!r}. For at, give the path of a line list, or one "
                f"of {', '.join(map(repr, KINDS))}."
            )
        return read_line_list(path)
    if isinstance(at, Table):
        return from_table(at)
    if hasattr(at, "columns") and hasattr(at, "iloc"):
        return from_table(_table_of_frame(at))
    return from_mapping(at)


def _table_of_frame(frame: Any) -> Table:
    """An index that has a name, or is of text, becomes a column. ``attrs`` become ``meta``."""
    if frame.index.name is not None:
        frame = frame.reset_index(drop=frame.index.name in frame.columns)
    elif frame.index.inferred_type == "string" and "label" not in frame.columns:
        frame = frame.rename_axis("label").reset_index()
    table = Table.from_pandas(frame.rename(columns=str))
    table.meta.update(frame.attrs)
    return table
