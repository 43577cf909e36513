"""Progress bars."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ..methods.settings import flag


class Progress(tqdm):
    """A bar that is sparing in a log file, and has no thread that would prevent a fork."""

    monitor_interval = 0

    def __init__(self, iterable: Iterable[Any] | None, total: int, unit: str, **style: Any) -> None:
        interval = 0.2 if sys.stderr.isatty() else 10
        super().__init__(
            iterable, total=total, unit=unit, mininterval=interval, miniters=0, **style
        )


@contextmanager
def progress_bar(
    wanted: bool, total: Callable[[], int], unit: str = "spectra"
) -> Iterator[Callable[[float], object]]:
    """Gives a function that is told how many more units of work is done."""
    if not flag("progress", wanted):
        yield lambda _: None
        return
    style = "{l_bar}{bar}| {n:.0f}/{total} {unit} [{elapsed}<{remaining}]"
    with Progress(None, total(), unit, bar_format=style) as bar:
        yield lambda count: bar.update(min(count, bar.total - bar.n))
