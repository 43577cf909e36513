"""Save a figure for a command."""

from pathlib import Path
from typing import Any

from ..files.atomic import atomic


def save(figure: Any, path: Path, *, overwrite: bool) -> None:
    """Write the figure atomically, in the format of the name's ending, and close it."""
    from matplotlib import pyplot

    try:
        with atomic(path, overwrite=overwrite) as stream:
            figure.savefig(stream, format=path.suffix[1:] or "png", dpi=110)
    finally:
        pyplot.close(figure)
