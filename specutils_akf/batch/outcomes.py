"""What became of each file of a batch. One odd file must not end a survey."""

import errno
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..files.checks import guard, memory
from ..files.options import Options
from ..files.reading import bundled, read_all
from ..recording import recorded

# Files that are done together, each with its result's name. All but joint ones are alone.
Task = list[tuple[str, str]]


class Outcome(NamedTuple):
    """``status`` is "done", "failed", "skipped", or "earlier" if an earlier release did it.

    A ``fatal`` failure ends the batch. ``could_share`` marks a cube that was not done jointly,
    and ``shared_with`` counts the other files, or else spectra, that a joint result shared with.
    ``value`` is what a step found out about the file.
    """

    source: str
    status: str
    reason: str = ""
    notes: tuple[str, ...] = ()
    fatal: bool = False
    could_share: bool = False
    shared_with: tuple[int, str] | None = None
    value: Any = None


def load(source: Path, options: Options, purpose: str) -> Any:
    """A file's spectra, unless there is too little memory for this ``purpose``."""
    if source.stat().st_size > memory.WORTH_ASKING / 10:
        contents = guard.inspect(source, options.max_bytes)
        memory.check(contents.size + contents.result, purpose)
    return bundled(read_all(source, options))


def describe(error: BaseException) -> str:
    """An error in one line."""
    if isinstance(error, MemoryError):
        return "it ran out of memory; use a larger machine, fewer --jobs, or a part of the file"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    expected = isinstance(error, ValueError | OSError)
    return " ".join((str(error) if expected else f"{type(error).__name__}: {error}").split())


def failure(source: str, error: Exception) -> Outcome:
    """The outcome of a file that raised an error. A full disk ends the batch."""
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    reason = describe(error).removeprefix(f"{source}: ")
    return Outcome(source, "failed", reason + ": make room, and run again" * full, fatal=full)


def attempt(source: str, step: Callable[..., Outcome | None], *arguments: Any) -> Outcome:
    """The outcome of a step, with its warnings as notes."""
    with recorded(alone=False) as caught:
        try:
            outcome = step(*arguments) or Outcome(source, "done")
        except Exception as error:
            return failure(source, error)
    told = (w for w in caught if issubclass(w.category, UserWarning | RuntimeWarning))
    return outcome._replace(notes=tuple(" ".join(str(w.message).split()) for w in told))
