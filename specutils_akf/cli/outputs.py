"""Check the paths of a command's results, before any work is done."""

import os
from collections.abc import Container
from pathlib import Path

from ..batch.catalogue import FORMATS
from ..files.results.atomic import check_writable, refuse_existing


def table_path(text: str) -> Path:
    """That which --output gives, if a table can have such a name."""
    path = Path(text).expanduser().absolute()
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise ValueError(f"The table {text} must be a file that ends in .ecsv, .fits or .csv.")
    return path


def check_output(path: Path, inputs: Container[str], *, overwrite: bool) -> None:
    """Raise unless a file may and can be written there."""
    refuse_input(path, inputs)
    if not overwrite:
        refuse_existing(path)
    check_writable(path.parent)


def refuse_input(path: Path, inputs: Container[str]) -> None:
    """Raise if the path is one of these real paths."""
    if os.path.realpath(path) in inputs:
        raise ValueError(
            f"{path} is among the inputs, and is never overwritten; choose another output."
        )
