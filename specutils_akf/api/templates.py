"""Whatever a caller gives as ``templates``."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..adapters.templates import Templates, prepared
from ..files.reading import read


def templates_of(given: Any) -> Templates:
    """Prepare a spectrum, a path, or a list of either."""
    single = isinstance(given, Spectrum | SpectrumList | SpectrumCollection | str | os.PathLike)
    if not single and (hasattr(given, "shape") or not hasattr(given, "__iter__")):
        raise TypeError(
            f"templates must be spectra or paths, or a list of them; got {type(given).__name__}. "
            "Put arrays in a specutils.Spectrum, with their wavelengths at rest."
        )
    items = [given] if single else list(given)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return _from_files(tuple(map(file_state, items)))
    return prepared([_opened(x) if isinstance(x, str | os.PathLike) else x for x in items])


def file_state(path: Any) -> tuple[str, int, int]:
    """A file's path, size and time, which change when it does."""
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such template; check the path.")
    return str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns


def _opened(path: Any) -> Any:
    return read(path, flux_unit="")  # only the shape matters


@lru_cache(maxsize=1)
def _from_files(states: tuple[tuple[str, int, int], ...]) -> Templates:
    return prepared([_opened(path) for path, *_ in states])
