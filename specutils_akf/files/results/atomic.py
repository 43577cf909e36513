"""Write a file whole or not at all."""

import os
import secrets
import socket
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_SUFFIX = ".partial"


def _prefix() -> str:
    return f".akf-{zlib.crc32(socket.gethostname().encode()):08x}-"


@contextmanager
def atomic(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """Write to a hidden file, which takes the name ``path`` only once it is on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{_prefix()}{os.getpid()}-{secrets.token_hex(4)}{_SUFFIX}")
    try:
        with partial.open("wb") as stream:
            try:
                yield stream
            except OSError as error:
                if error.errno is None:  # astropy and NumPy drop the cause, so it is had again
                    _write_more(partial)
                raise
            stream.flush()
            os.fsync(stream.fileno())
        if not overwrite:
            with suppress(OSError):  # a link never replaces a file, but not every disk has links
                os.link(partial, path)
                return
            refuse_existing(path)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_more(path: Path) -> None:
    """Raise the system's own error if a file can take no more."""
    with path.open("ab") as stream:
        stream.write(bytes(1 << 20))
        stream.flush()
        os.fsync(stream.fileno())


def refuse_existing(path: Path) -> None:
    """Raise if something is already at ``path``."""
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists; choose another name, or give --overwrite.")


def check_writable(folder: Path) -> None:
    """Raise unless files can be made in a folder, or it can be made itself."""
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise ValueError(
            f"Cannot write in {existing} ({error.strerror}); choose another output folder."
        ) from None


def sweep(folder: Path) -> None:
    """Remove the hidden files that killed processes of this machine left in a folder."""
    if os.name != "posix":  # elsewhere, signal 0 is not a harmless question
        return
    for partial in folder.glob(f"{_prefix()}*{_SUFFIX}"):
        try:
            os.kill(int(partial.name.split("-")[2]), 0)
        except ProcessLookupError:
            partial.unlink(missing_ok=True)
        except (OSError, ValueError):
            continue
