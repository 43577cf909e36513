"""One input file to one result: the unit of work, wherever it runs."""

import errno
import hashlib
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..adapters.kinds import count_spectra, is_cube, members
from ..api.registry import Call, run
from ..files.checks import guard, memory
from ..files.options import Options
from ..files.reading import bundled, read_all
from ..files.results.atomic import refuse_existing
from ..files.writing import made_by, write_job
from ..plots.saving import draw, save
from ..version import __version__

# A file with so many spectra takes long enough to deserve a progress bar of its own.
MANY_SPECTRA = 100
# Warning filters and pyplot are shared by a process's threads, of which Dask may run several.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Recipe:
    """What to do with every file. ``plot`` is the ending of the plots, if there are any."""

    method: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)
    reading: Options = field(default_factory=Options)
    plot: str | None = None
    overwrite: bool = False
    progress: bool = False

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
    """``status`` is "done", "failed", "skipped", or "earlier" if an earlier release did it.

    A ``fatal`` failure ends the batch. ``could_share`` marks a cube that was not done jointly.
    """

    source: str
    status: str
    reason: str = ""
    notes: tuple[str, ...] = ()
    fatal: bool = False
    could_share: bool = False


def describe(error: BaseException) -> str:
    """An error in one line."""
    if isinstance(error, MemoryError):
        return "it ran out of memory; use a larger machine, fewer --jobs, or a part of the file"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    expected = isinstance(error, ValueError | OSError)
    return " ".join((str(error) if expected else f"{type(error).__name__}: {error}").split())


def process(recipe: Recipe, source: str, target: str) -> Outcome:
    """Do one file, or find it done. Failures are returned, never raised."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            status, could_share = _process(recipe, Path(source), Path(target))
        except Exception as error:  # one odd file must not end a survey
            full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            reason = describe(error).removeprefix(f"{source}: ")
            return Outcome(
                source,
                "failed",
                reason + (": make room, and run again" if full else ""),
                fatal=full,
            )
    notes = tuple(dict.fromkeys(" ".join(str(w.message).split()) for w in caught))
    return Outcome(source, status, notes=notes, could_share=could_share)


def _process(recipe: Recipe, source: Path, target: Path) -> tuple[str, bool]:
    job, picture = recipe.digest(source), target.with_suffix(recipe.plot) if recipe.plot else None
    # Another batch writes its result before its plot, so the plot is looked for first.
    plotted = picture is not None and not recipe.overwrite and picture.exists()
    release = None if recipe.overwrite or not target.exists() else _own_release(target, job)
    if release and (plotted or not picture):
        return "skipped" if release == __version__ else "earlier", False
    if picture and plotted:
        refuse_existing(picture)
    clean, figure = _denoised(recipe, source, target if release else None)
    if not release:
        try:
            write_job(clean, target, job, overwrite=recipe.overwrite)
        except FileExistsError:
            _own_release(target, job)
    if picture:
        with suppress(FileExistsError):  # it was not there before, so that batch made it too
            save(figure, picture, overwrite=recipe.overwrite)
    is_alone = recipe.method == "auto" and not recipe.settings.get("joint")
    return "done", is_alone and any(map(is_cube, members(clean)))


def _own_release(target: Path, job: str) -> str:
    """The release that made an existing result, which must be that of this job."""
    if release := made_by(target, job):
        return release
    raise FileExistsError(
        f"{target} exists, but is not from this input and these settings; give --overwrite to "
        "replace it."
    )


def _denoised(recipe: Recipe, source: Path, finished: Path | None) -> tuple[Any, Any]:
    """The result and its plot. The input is let go on return, which leaves room to write."""
    if source.stat().st_size > memory.WORTH_ASKING / 10:
        contents = guard.inspect(source, recipe.reading.max_bytes)
        memory.check(contents.size + contents.result, "denoising it")
    noisy, settings = bundled(read_all(source, recipe.reading)), dict(recipe.settings)
    uncertainty, joint = settings.pop("uncertainty", "propagate"), settings.pop("joint", False)
    is_long = count_spectra(noisy) >= MANY_SPECTRA or any(map(is_cube, members(noisy)))
    if finished:  # the plot must show that result, even if it is of an earlier release
        clean = bundled(read_all(finished, Options(max_bytes=3 * recipe.reading.max_bytes)))
    else:
        clean = run(noisy, recipe.method, settings, uncertainty, Call(joint, recipe.progress and is_long))
    if all(one.mask is not None and np.all(one.mask) for one in members(clean)):
        raise ValueError(
            "it has no usable pixel: each is flagged, or lacks a flux or a positive error. Check "
            "--mask-column, --bad-bits and --error-column."
        )
    members(noisy)[0].meta["file"] = source.name  # a result that is read again names its source
    return clean, recipe.plot and draw(noisy, clean, recipe.plot)
