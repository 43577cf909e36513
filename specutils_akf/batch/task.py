"""One input file to one result: the unit of work, wherever it runs."""

import errno
import hashlib
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..api.registry import denoise
from ..files.atomic import refuse_existing
from ..files.options import Options
from ..files.reading import bundled, read_all
from ..files.writing import made_by, write
from ..plots.denoised import plot_denoised
from ..plots.saving import save

# Warning filters and pyplot are shared by a process's threads, of which Dask may run several.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Recipe:
    """What to do with every file."""

    method: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)
    reading: Options = field(default_factory=Options)
    plot: bool = False
    overwrite: bool = False

    def digest(self, source: Path) -> str:
        """Names the state of an input and what is done to it, so that a rerun knows its work."""
        status = source.stat()
        chosen = {k: v for k, v in vars(self.reading).items() if v is not None and k != "max_bytes"}
        parts = (
            str(source),
            status.st_size,
            status.st_mtime_ns,
            self.method,
            sorted({**self.settings, **chosen}.items()),
        )
        return "job" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


class Outcome(NamedTuple):
    """``status`` is "done", "skipped" or "failed"; a ``fatal`` failure ends the batch."""

    source: str
    status: str
    reason: str = ""
    notes: tuple[str, ...] = ()
    fatal: bool = False


def describe(error: BaseException) -> str:
    """An error in one line."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    expected = isinstance(error, ValueError | OSError)
    return " ".join((str(error) if expected else f"{type(error).__name__}: {error}").split())


def process(recipe: Recipe, source: str, target: str) -> Outcome:
    """Do one file, or find it done. Failures are returned, never raised."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            status = _process(recipe, Path(source), Path(target))
        except Exception as error:  # one odd file must not end a survey
            full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            reason = describe(error).removeprefix(f"{source}: ")
            return Outcome(
                source,
                "failed",
                reason + (": make room, and run again" if full else ""),
                fatal=full,
            )
    return Outcome(
        source, status, notes=tuple(dict.fromkeys(" ".join(str(w.message).split()) for w in caught))
    )


def _process(recipe: Recipe, source: Path, target: Path) -> str:
    job, picture = recipe.digest(source), target.with_suffix(".png")
    finished = not recipe.overwrite and target.exists()
    if finished and not made_by(target, job):
        raise FileExistsError(
            f"{target} exists, but is not from this input and these settings; give --overwrite "
            "to replace it."
        )
    if finished and (not recipe.plot or picture.exists()):
        return "skipped"
    if recipe.plot and not recipe.overwrite:
        refuse_existing(picture)
    noisy = bundled(read_all(source, recipe.reading))
    clean = denoise(noisy, recipe.method, **recipe.settings)
    if not finished:
        write(clean, target, job=job, overwrite=recipe.overwrite)
    if recipe.plot:
        save(plot_denoised(noisy, clean), picture, overwrite=recipe.overwrite)
    return "done"
