"""From command-line arguments to input files, each with an output name of its own."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..files.checks.guard import opened

# In a folder, files with these endings are taken, compressed or not.
SUFFIXES = (
    ".fits",
    ".fit",
    ".fts",
    ".fz",
    ".ecsv",
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".ascii",
    ".asc",
    ".flm",
    ".tbl",
    ".spec",
    ".s",
    ".ipac",
    ".mxlo",
    ".mxhi",
    ".sdfits",
    ".pha",
    ".pha2",
    ".pi",
    ".ftz",
    ".vot",
    ".votable",
    ".xml",
)
# Ends the name of every result in a folder, which keeps results from being taken as inputs.
MARK = "_akf"
# File systems allow 255 bytes; this leaves room for a digest, the mark and an ending.
LONGEST_STEM = 200


def _bare(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _stem(path: Path) -> str:
    bare = _bare(path)
    return bare.stem if bare.suffix.lower() in SUFFIXES else bare.name


def is_list(path: Path) -> bool:
    """Whether a file is a list of other files: its first entry names one."""
    if _bare(path).suffix.lower().startswith((".f", ".ecsv")) or not path.is_file():
        return False
    with path.open("rb") as stream:
        first = next(_entries(stream.read(4096), path), None)
    return first is not None and os.path.exists(first)  # noqa: PTH110 (never raises)


def _entries(data: bytes, listing: Path) -> Iterator[Path]:
    """A relative entry is looked for from the current folder, and then beside the list."""
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = (
        data.decode("utf-16", "replace") if is_wide else data.decode("utf-8-sig", "surrogateescape")
    )
    for line in map(str.strip, text.splitlines()):
        if line and not line.startswith("#"):
            yield Path(line) if os.path.exists(line) else listing.parent / line  # noqa: PTH110


def _walk(folder: Path, skipped: Path | None) -> Iterator[Path]:
    for root, folders, names in os.walk(folder, onerror=_raise):
        folders[:] = sorted(
            f for f in folders if f[0] != "." and Path(root, f).resolve() != skipped
        )
        for path in (Path(root, name) for name in sorted(names) if name[0] != "."):
            if _is_input(path):
                yield path


def _is_input(path: Path) -> bool:
    """Of the XML files that lie about in folders, only VOTables count."""
    ending = _bare(path).suffix.lower()
    if ending == ".xml":
        with suppress(OSError, EOFError), opened(path) as stream:
            return b"VOTABLE" in stream.read(4096)
    return ending in SUFFIXES and not _stem(path).endswith(MARK)


def _raise(error: OSError) -> None:
    raise error


def gather(arguments: Sequence[str], output: Path | None = None) -> dict[str, str]:
    """Map the real path of each input to its result's name, without an ending.

    A folder's layout is kept, and the ``output`` folder is not searched. Inputs that would share a
    name each get a digest of their path.
    """
    found: dict[str, str] = {}

    def add(path: Path, inside: Path = Path()) -> None:
        stem = os.fsencode(_stem(path))[:LONGEST_STEM]
        found.setdefault(os.path.realpath(path), str(inside / os.fsdecode(stem)))

    for argument in arguments:
        path = Path(argument)
        if argument.startswith("@") and not path.exists():
            path, listed = Path(argument[1:]), True
        else:
            listed = is_list(path)
        for entry in _entries(path.read_bytes(), path) if listed else [path]:
            if os.path.isdir(entry):  # noqa: PTH112 (never raises)
                for member in _walk(entry, output and output.resolve()):
                    add(member, member.parent.relative_to(entry))
            else:
                add(entry)
    if not found:
        raise ValueError(
            f"No input files found. In a folder, these endings count: {' '.join(SUFFIXES)}."
        )
    uses = Counter(name.casefold() for name in found.values())
    for source, name in found.items():
        if uses[name.casefold()] > 1:
            name += "-" + hashlib.sha256(os.fsencode(source)).hexdigest()[:12]
        found[source] = name + MARK
    return found


def as_shown(source: str) -> str:
    """An input's path for a table: from the working folder, if it lies in that."""
    path, here = Path(source), Path.cwd().resolve()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
